"""What would stop a study, found before anything is fitted."""

from alm.study.checks.consistency import inconsistencies
from alm.study.inputs import Inputs
from alm.study.inputs.reader import read_files
from alm.study.keys.study import Study
from scenarios.errors import InputError


def read_inputs(study: Study) -> Inputs:
    """Read every file, or raise one InputError with every problem."""
    inputs, problems = inspect_inputs(study)
    if problems:
        raise InputError(*problems)
    return inputs


def inspect_inputs(study: Study) -> tuple[Inputs, list[str]]:
    """Return what could be read, and the problems with the rest and between the parts."""
    inputs, problems = read_files(study)
    problems += inconsistencies(study, inputs, complete=not problems)
    return inputs, list(dict.fromkeys(problems))
