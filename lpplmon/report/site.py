"""The pages of a store: an overview, and a page for each strategy on each asset."""

from pathlib import Path

from lpplmon.report.contents import Contents
from lpplmon.report.folder import INDEX, Folder, page_of
from lpplmon.report.overview import Overview
from lpplmon.report.render import Renderer
from lpplmon.store.fitstore import FitStore


def write_site(store: FitStore, folder: str | Path) -> Path:
    """Write a store's HTML pages, an overview and one for each asset, as `lpplmon report` does.

    Each file is replaced whole, the overview last. An asset's page that was written today from
    the same results is kept, and files that lpplmon did not write are left alone.

    Args:
        store: The store that a replay, a scan or the monitor has filled.
        folder: The folder for the pages. It is made if it does not exist.

    Returns:
        The path of the overview, `index.html`.
    """
    out, overview, links = Folder(folder), Overview(), {}
    renderer = Renderer(out)
    with store.database.read() as connection:
        contents = Contents(connection, renderer.now)
        out.claim([INDEX, *(page_of(each.asset, each.strategy.name) for each in contents.watches)])
        for views in contents.views():
            asset = views[0].prices.name
            tabs = {view.strategy["name"]: page_of(asset, view.strategy["name"]) for view in views}
            for view, file in zip(views, tabs.values(), strict=True):
                inputs = renderer.digest(view.inputs, tabs)
                if not out.was_made_from(file, inputs):
                    values = {"view": view, "tabs": tabs, "inputs": inputs}
                    out.write(file, renderer.page("asset.html", file, asset, **values))
                links[overview.add(view)] = file
        overview.add_unread(contents.unread())
    page = renderer.page("overview.html", INDEX, "Overview", overview=overview, links=links)
    return out.publish(INDEX, "Overview", page)
