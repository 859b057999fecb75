"""The pages of a store: an overview, and a page for each strategy on each asset."""

from collections import defaultdict
from itertools import groupby
from operator import attrgetter
from pathlib import Path

from lpplmon.report.asset import load_view
from lpplmon.report.folder import INDEX, Folder, file_name
from lpplmon.report.overview import Freshness, Row
from lpplmon.report.render import Renderer
from lpplmon.store.assets import load_asset
from lpplmon.store.fitstore import FitStore
from lpplmon.store.monitoring.health import load_health
from lpplmon.store.page_queries import StoredStrategy, Watch, asset_names, load_watches


def write_site(store: FitStore, folder: str | Path) -> Path:
    """Write or refresh the store's pages, and return the overview's path.

    Each file is replaced whole, the overview last. Files that are not ours are left alone.
    """
    out = Folder(folder)
    renderer = Renderer(out)
    strategies: dict[int, StoredStrategy] = {}
    rows: defaultdict[int, list[Row]] = defaultdict(list)
    with store.database.read() as connection:
        watches, health = load_watches(connection), load_health(connection)
        out.claim([INDEX, *map(_file, watches)])
        unread = {*asset_names(connection), *health}
        for name, own in groupby(watches, attrgetter("asset")):  # so that memory stays bounded
            stored = load_asset(connection, name)
            assert stored is not None
            views = [(w, view) for w in own if (view := load_view(connection, w, stored.screened))]
            tabs = {watch.strategy.name: _file(watch) for watch, _ in views}
            for watch, view in views:
                file, fresh = _file(watch), Freshness.of(view, health.get(name), renderer.now)
                values = {"view": view, "freshness": fresh, "tabs": tabs}
                out.write(file, renderer.page("asset.html", file, name, **values))
                strategies[watch.strategy.id] = watch.strategy
                rows[watch.strategy.id].append(Row.of(view, file, fresh))
                unread.discard(watch.asset)

    # Scores of different strategies cannot be ranked together. The freshest table comes first.
    order = sorted(rows, key=lambda key: (max(r.date for r in rows[key]), len(rows[key]), -key))
    page = renderer.page(
        "overview.html",
        INDEX,
        "Overview",
        tables=[(strategies[key], sorted(rows[key], key=lambda r: r.rank)) for key in order[::-1]],
        unread={name: health.get(name) for name in sorted(unread)},
    )
    return out.publish(INDEX, "Overview", page)


def _file(watch: Watch) -> str:
    return f"assets/{file_name(watch.asset, watch.strategy.name)}"
