import re

import pytest
import typer.main

from lpplmon.cli.app import app

COMMANDS = typer.main.get_command(app).commands


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_shows_no_python_type(cli, command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    outcome = cli(*command.split(), "--help")
    assert outcome.code == 0
    assert re.search(r"--help +Show this message", outcome.out)
    assert re.findall(r"<(?:bool|int|float|str|list|path)\S*|\{\w+", outcome.out) == []


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_and_flag_is_explained_in_sentences(name):
    texts = [COMMANDS[name].help, *(parameter.help for parameter in COMMANDS[name].params)]
    assert [text for text in texts if not re.fullmatch(r"[A-Z].*\.", text or "", re.S)] == []
