"""The security engineer's example goes from a raw mail log to the stolen account."""

import runpy

from tests.conftest import ROOT

EXAMPLE = str(ROOT / "examples/unusual_senders.py")


def printed(monkeypatch, capsys, *arguments):
    monkeypatch.setattr("sys.argv", [EXAMPLE, *map(str, arguments)])
    runpy.run_path(EXAMPLE, run_name="__main__")
    return capsys.readouterr().out.splitlines()


def test_it_names_the_stolen_account_within_the_hour_and_not_the_newsletter(monkeypatch, capsys):
    alert, recipients, total = printed(monkeypatch, capsys)
    assert alert.startswith("2024-04-09 04:00:00+00:00: 'user71@example.org rose to 6")
    assert recipients.startswith("  It wrote to 6")
    assert total.startswith("1 of ")


def test_it_reads_a_log_of_ones_own(monkeypatch, capsys, tmp_path):
    rows = [f"ana bo {1_700_000_000 + day * 86_400}" for day in range(12)]
    rows += [f"bo n{number} {1_701_000_000 + number}" for number in range(30)]
    (path := tmp_path / "mail.txt").write_text("\n".join(rows))
    alert, recipients, _ = printed(monkeypatch, capsys, path)
    assert "bo rose to 30 at order 0, from 0 in the" in alert
    assert recipients == "  It wrote to 30 accounts, such as ['n0', 'n1', 'n2']."
