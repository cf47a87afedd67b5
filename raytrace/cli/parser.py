"""argparse, with errors that are one line and that suggest the nearest option."""

import re
from argparse import ArgumentParser, RawDescriptionHelpFormatter
from typing import Any, NoReturn

from raytrace.cli.messages import print_result
from raytrace.errors import InputError
from raytrace.scene.faults import suggest


class Parser(ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # Without abbreviations, a new option cannot break a script that worked.
        super().__init__(allow_abbrev=False, formatter_class=RawDescriptionHelpFormatter, **options)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # argparse takes -1e-3 for an option

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Leave nothing over, so that a command answers for its own unknown options."""
        parsed, unknown = super().parse_known_args(args, namespace)
        if unknown and unknown[0].startswith("-"):
            option = unknown[0].partition("=")[0]
            valid = (name for name in self._option_string_actions if name.startswith("--"))
            raise InputError(f"{option}: unknown option; {suggest(option, valid)}")
        if unknown:
            self.error(f"{unknown[0]!r} is one argument too many")
        return parsed, unknown

    def _check_value(self, action: Any, value: Any) -> None:
        if action.choices is not None and value not in action.choices:
            name = "/".join(action.option_strings) or action.metavar
            hint = suggest(value, map(str, action.choices))
            raise InputError(f"{name}: unknown value {value!r}; {hint}")

    def _print_message(self, message: str, file: Any = None) -> None:
        """Only the help and the version come here, since `error` raises."""
        print_result(message.removesuffix("\n"))

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")
