"""Following the advice of a refusal word for word."""

import json
import re

from elecmarket_env import InputError, load_profile


def advised(message, options):
    """The options after taking the first advice that a message spells out in full, or None."""
    columns = options.get("columns", {})
    if match := re.search(r'the option (columns|rows), as in (\{".*?"\})\.', message):
        return options | {match[1]: options.get(match[1], {}) | json.loads(match[2])}
    if '"*": "ignore" to the option columns' in message:
        return options | {"columns": columns | {"*": "ignore"}}
    if match := re.search(r"[Ss]et the option (\w+) to (?:the file's zone, such as )?\"(.*?)\"", message):
        return options | {match[1]: match[2]}
    if match := re.search(r"[Ll]eave (?:the option )?(\w+) out", message):
        return {key: value for key, value in options.items() if key != match[1]}
    return None


def load_as_advised(source, **options):
    for _ in range(5):
        try:
            return load_profile(source, **options)
        except InputError as error:
            if (options := advised(str(error), options)) is None:
                raise
    raise AssertionError(f"the advice goes round in circles: {options}")
