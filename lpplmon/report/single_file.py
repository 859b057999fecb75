"""The store as one page that can be mailed. It says nothing of where the results were made."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from lpplmon.alarms.phases import BUBBLE, BURSTING
from lpplmon.core.errors import InputError
from lpplmon.report.asset import AssetView
from lpplmon.report.contents import Contents
from lpplmon.report.folder import Folder
from lpplmon.report.overview import Overview, Unread
from lpplmon.report.render import Renderer, pathless
from lpplmon.report.rows import Row
from lpplmon.store.fitstore import FitStore

MOST_PAGES = 40
CHARTED_ROWS = 2_500
_URL = re.compile(r"\w+://\S*")
_USERS_CLASS = re.compile(r'"_?code": ')
_FAILED = "The sender's monitor has the reason."


def write_single_file(store: FitStore, file: str | Path) -> Path:
    """Write a store's results as one HTML file that can be mailed and opens offline.

    It has the whole overview, and short pages with charts for the 40 rows that matter most. It
    holds no path, URL or error text, and nothing of where the prices or the store are kept.

    Args:
        store: The store that a replay, a scan or the monitor has filled.
        file: The file to write. One that lpplmon did not write is never replaced.

    Returns:
        The file's path.
    """
    path = Path(file).expanduser()
    if path.is_dir():
        raise InputError(f"{path} is a folder; name the file to write, such as report.html")
    out, overview = Folder(path.parent), Overview()
    out.claim([path.name])
    renderer = Renderer()
    sources: dict[Row, tuple[str, str]] = {}
    articles: dict[str, tuple[AssetView, dict[str, str]]] = {}
    with store.database.read() as connection:
        contents = Contents(connection, renderer.now)
        for views in contents.views():
            sources |= {overview.add(_shareable(view)): _key(view) for view in views}
        overview.add_unread(_shareable_unread(contents.unread()))
        # Anchors are numbers, since a name might be a path.
        chosen = enumerate(_by_importance(overview)[:MOST_PAGES], 1)
        links = {row: f"#asset-{place}" for place, row in chosen}
        anchors = {sources[row]: link for row, link in links.items()}
        for views in contents.views(only={asset for asset, _ in anchors}):
            own = {anchors[_key(view)]: _shareable(view) for view in views if _key(view) in anchors}
            tabs = {view.strategy["name"]: link for link, view in own.items()}
            articles |= {link: (view, tabs) for link, view in own.items()}
    values = {"overview": overview, "links": links, "articles": articles, "charted": CHARTED_ROWS}
    # Marked with a name that is not its own, it joins no menu of pages in its folder.
    return out.write(path.name, renderer.page("single.html", "single", "Overview", **values))


def _key(view: AssetView) -> tuple[str, str]:
    return view.prices.name, view.strategy["name"]


def _by_importance(overview: Overview) -> list[Row]:
    """What changed, then bubbles and bursts in turn, and then the highest scores."""
    changes, seen = overview.changes, Counter[str | None]()
    news = [*(changes.update or {}).values(), *changes.week.values()] if changes else []
    places = {}
    for row in overview.rows:
        seen[row.phase] += 1
        places[row] = row.phase not in (BUBBLE, BURSTING), seen[row.phase]
    changed = [row for rows in news for row in rows]
    return list(dict.fromkeys([*changed, *sorted(places, key=places.__getitem__)]))


def _shareable(view: AssetView) -> AssetView:
    """A user's detector describes itself, and errors quote paths and URLs: neither is passed on."""
    prices, is_users = (
        view.screened.prices,
        _USERS_CLASS.search(json.dumps(view.strategy["detector"])),
    )
    return replace(
        view,
        screened=replace(view.screened, prices=replace(prices, name=_plain(prices.name))),
        strategy={**view.strategy, "name": _plain(view.strategy["name"])},
        meaning="It comes from the sender's own detector." if is_users else view.meaning,
        group=_plain(view.group),
        freshness=view.freshness._replace(error=view.freshness.error and _FAILED),
    )


def _shareable_unread(assets: Iterable[Unread]) -> Iterator[Unread]:
    """A source that was never read is known only by its location, so it goes unnamed."""
    for each in assets:
        if each.error:
            yield Unread("A source", f"It could not be read. {_FAILED}")
        else:
            names = {name: _plain(getattr(each, name)) for name in ("asset", "strategy", "group")}
            yield Unread(rows_needed=each.rows_needed, **names)


def _plain(name: str) -> str:
    return pathless(_URL.sub("(address)", name))
