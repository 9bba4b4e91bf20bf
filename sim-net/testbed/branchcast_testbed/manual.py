"""The pages that describe the command, laid out as the other commands' are."""

import textwrap

from .options import (DESCRIPTION, EXAMPLES, EXIT_STATUSES, NAME, OPERAND, OPTIONS, SUMMARY, USAGES,
                      Option)

_PAGE_COLUMNS = 80
_HELP_COLUMN = 28


def _heading(option: Option) -> str:
    if option is OPERAND:
        return option.name
    letter = f"-{option.letter}, " if option.letter else ""
    return f"{letter}--{option.name} {option.placeholder}".rstrip()


def _wrap(text: str, lead: str = "", indent: int = 0) -> str:
    return textwrap.fill(text, _PAGE_COLUMNS, initial_indent=lead.ljust(indent),
                         subsequent_indent=" " * indent, break_on_hyphens=False)


def _help() -> list[str]:
    return [
        f"{NAME}: {SUMMARY}", "",
        *(f"{'' if i else 'Usage:':6} {NAME} {usage}" for i, usage in enumerate(USAGES)), "",
        *(_wrap(paragraph) + "\n" for paragraph in DESCRIPTION),
        *(_wrap(each.help, f"  {_heading(each)}", _HELP_COLUMN) for each in [OPERAND, *OPTIONS]),
        "", _wrap(f"Exit status: {EXIT_STATUSES}"),
        "", "Example:", *(f"  {example}" for example in EXAMPLES)]


def _roff(text: str) -> str:
    return "\\&" + text.replace("\\", "\\e").replace("-", "\\-").replace("'", "\\(aq")


def _man_page(version: str) -> list[str]:
    return [
        f'.TH {NAME} 1 "" "Branchcast {version}" "Branchcast manual"', ".nh", ".ad l",
        ".SH NAME", f"{NAME} \\- {SUMMARY}",
        ".SH SYNOPSIS", "\n.br\n".join(f".B {NAME}\n{_roff(usage)}" for usage in USAGES),
        ".SH DESCRIPTION", "\n.PP\n".join(map(_roff, DESCRIPTION)),
        ".SH OPTIONS",
        *(f".TP\n.B\n{_roff(_heading(each))}\n{_roff(each.help)}" for each in [OPERAND, *OPTIONS]),
        ".SH EXIT STATUS", _roff(EXIT_STATUSES),
        ".SH EXAMPLES", ".EX", *map(_roff, EXAMPLES), ".EE"]


def _offer(words: str) -> str:
    return f"mapfile -t COMPREPLY < <(compgen -W '{words}' -- \"$word\")"


def _completion_case(option: Option) -> str:
    names = f"--{option.name}" + (f" | -{option.letter}" if option.letter else "")
    if option.choices:
        return f"    {names}) {_offer(' '.join(option.choices))}; return ;;"
    return f"    {names}) {'' if option.takes_file else 'compopt +o default; '}return ;;"


def _completion() -> list[str]:
    return [
        "# shellcheck shell=bash", f"_{NAME}() {{",
        "    local word=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]}",
        '    [[ $word == "=" ]] && word=',
        '    [[ $previous == "=" ]] && previous=${COMP_WORDS[COMP_CWORD - 2]}',
        "    COMPREPLY=()", "    case $previous in",
        *(_completion_case(option) for option in OPTIONS if option.placeholder),
        "    esac", "    if [[ $word == -* ]]; then",
        f"        {_offer(' '.join(f'--{option.name}' for option in OPTIONS))}",
        "    fi", "}", f"complete -o default -F _{NAME} {NAME}"]


def page(name: str, version: str) -> str:
    """`name` is one of options.MANUALS."""
    pages = {"help": _help(), "version": [f"{NAME} {version}"], "man-page": _man_page(version),
             "bash-completion": _completion()}
    return "\n".join(pages[name])
