"""`alm schema`: the study file's JSON Schema."""

import json

from alm.cli.terminal import say


def schema() -> None:
    """Print a JSON Schema of the study file, with which editors complete and check keys."""
    from alm.study.keys.study import Study

    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    say(json.dumps(dialect | Study.model_json_schema(), indent=2))
