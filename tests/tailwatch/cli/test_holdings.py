from agents.feeds.files.options import ReadOptions
from agents.feeds.folder.feed import FolderFeed
from tests.support.cli import query, run
from tests.support.feeds import frame, open_pipeline
from tests.support.holdings import DATES, held, monitor_of, priced, results, trades
from tests.support.rows import assert_same

HEAD = "portfolio,date,member,position\n"


def test_a_rejected_day_fails_the_replay_and_is_kept_with_its_reason(tmp_path):
    (tmp_path / "p.csv").write_text(f"{HEAD}f,{DATES[0]},A,1\nf,{DATES[1]},A,2\nf,{DATES[1]},B,n/a\n")
    result = run("replay", tmp_path / "p.csv", "--db", tmp_path / "db", status=3)
    assert "A (100% of the gross holdings) has no prices" in result.output
    assert [row["date"] for row in query(tmp_path / "db", "SELECT date FROM positions")] == [DATES[0]]
    assert "rejected whole" in query(tmp_path / "db", "SELECT reason FROM rejected_events")[0]["reason"]


def test_a_watched_file_that_grows_within_a_day_gives_that_days_whole_holdings(tmp_path):
    pipeline, now, path = open_pipeline(), [0.0], tmp_path / "positions.csv"
    feed = FolderFeed(tmp_path, ReadOptions(), pipeline.cursor, print, lambda: now[0])
    text, counts = HEAD, []
    for rows in (f"f,{DATES[0]},A,1\nf,{DATES[1]},A,2\n", f"f,{DATES[1]},B,3\n"):
        path.write_text(text := text + rows)
        for _ in range(2):
            counts += [(o.accepted, o.corrected, o.duplicates) for o in map(pipeline.process, feed.poll())]
            now[0] += 2
    assert counts == [(2, 0, 0), (0, 1, 0)]
    assert frame(pipeline, f"SELECT amount FROM positions WHERE date = '{DATES[1]}'").amount.tolist() == [
        2,
        3,
    ]


def test_a_copy_of_the_database_carries_on(tmp_path, postgres_url):
    days = held(trades())
    monitor_of(priced(), days[:30], days[:5], db=tmp_path / "db").close()
    run("db", "copy", "--db", tmp_path / "db", "--to", postgres_url)
    with monitor_of(days[30:], db=postgres_url) as monitor:
        assert_same(results(monitor), results(monitor_of(priced(), days)))
        assert monitor.verify()
