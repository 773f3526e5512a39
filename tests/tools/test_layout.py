"""What import-linter cannot say."""

import grimp


def test_no_import_circle_not_even_in_annotations():
    graph = grimp.build_graph("geo_radar", cache_dir=None)
    circles = [
        (module, imported)
        for module in graph.modules
        for imported in graph.find_modules_directly_imported_by(module)
        if graph.chain_exists(importer=imported, imported=module)
    ]
    assert circles == []
