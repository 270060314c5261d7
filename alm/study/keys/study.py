"""A whole study: its keys, checked, from a file or from Python."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from pydantic import ConfigDict, PrivateAttr, ValidationError

from alm.study.keys.editing import added, change, plain
from alm.study.keys.formats import FORMAT, with_defaults
from alm.study.keys.limits import past_limits
from alm.study.keys.messages import key_problems
from alm.study.keys.sections import StudyKeys
from scenarios.errors import InputError


@dataclass(frozen=True)
class _Origin:
    """Where a study's files are, and the keys that its format filled in and its author did not."""

    folder: Path = field(default=Path(), compare=False)
    filled: tuple[str, ...] = field(default=(), compare=False)


class Study(StudyKeys):
    """The keys of a study file, checked and frozen. Any table may be a DataFrame.

    ```python
    fund = {"members": members, "valuation_date": "2025-12-31", "assets": 4e8}
    study = alm.Study.from_dict({"format": 2, "fund": fund, "assumptions": {"curve": 0.04}})
    richer = study.replace({"fund.assets": 4.5e8})
    results = alm.run_study(richer, only=["liabilities"])
    ```

    Each key is an attribute, such as `study.fund.assets`.
    """

    model_config = ConfigDict(json_schema_extra={"description": StudyKeys.__doc__})
    _origin: _Origin = PrivateAttr(_Origin())

    @classmethod
    def from_dict(cls, keys: Mapping[str, Any], folder: str | Path = ".") -> Self:
        """Return the study with these keys, or raise one InputError with every problem.

        The keys are a study file's, with a dictionary for each section. Files are looked for
        in `folder`.
        """
        if not isinstance(keys, Mapping):
            raise InputError("Give a dictionary of a study's keys. For a file, use load_study.")
        given = {
            key: plain(value)
            for key, value in keys.items()
            if value is not None or key not in cls.model_fields
        }
        if isinstance(stated := given.get("format"), int) and stated > FORMAT:
            raise InputError(f"format = {stated} is newer than this version reads. Upgrade it.")
        try:
            study = cls.model_validate(given, context={"folder": Path(folder)})
        except ValidationError as error:
            raise InputError(*key_problems(error, given)) from None
        if problems := list(past_limits(study)):
            raise InputError(*problems)
        study._origin = _Origin(Path(folder), tuple(added(given, with_defaults(given))))
        return study

    def replace(self, changes: Mapping[str, Any]) -> Self:
        """Return the study that a file would give, had these keys been changed in it.

            study.replace({
                "fund.mixes.current.weights": {"equity": 0.3, "bonds": 0.7},  # the whole table
                "instruments.swap.fee": 0.03,  # an entry of a list, by name
                "stresses[1].rates": -0.02,  # or counted from 1, as messages do
                "hedge": None,  # removes the key or section
            })

        The changes are made in order, and checked together.
        """
        keys = plain(self, self._origin.folder)
        for path in self._origin.filled:
            change(keys, path, None)
        for path, value in changes.items():
            change(keys, str(path), plain(value))
        return self.from_dict(keys, self._origin.folder)
