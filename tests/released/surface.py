"""What programs can rely on: names, defaults and columns, as the installed release has them."""

import inspect

import geo_radar
from geo_radar.cli.commands import declarations

_METHODS = ("Terrain.__init__", "Terrain.ground_m", "Result.write", "Raster.read")


def public_names():
    """Return the names that programs may use, by tool."""
    names = {"geo_radar": dir(geo_radar)}
    for tool in declarations()["tools"]:
        own = names[tool["name"]] = [f"{one['kind']}:{one['name']}" for one in tool["outputs"]]
        own += [f"figure:{figure['name']}" for figure in tool["figures"]]
        for option in tool["parameters"]:
            own.append(f"{option['name']}:{option['kind']}")
            own += [f"{option['name']}={choice}" for choice in option["choices"]]
            own += [f"{option['name']}.{field['name']}" for field in option["fields"]]
    return names


def defaults():
    """Return the default of each argument of the tools and the public methods."""
    functions = {name: getattr(geo_radar, name) for name in dir(geo_radar) if name.islower()}
    for name in _METHODS:
        owner, method = name.split(".")
        functions[name] = getattr(getattr(geo_radar, owner), method)
    return {
        name: {
            key: repr(argument.default) for key, argument in inspect.signature(function).parameters.items()
        }
        for name, function in functions.items()
    }


def columns(result):
    """Return the keys of a result's summary and solutions, its layers' columns and its rasters' names."""
    names = {f"layer:{name}": list(frame.columns) for name, frame in result.layers.items()}
    names["summary"], names["rasters"] = list(result.summary), list(result.rasters)
    if isinstance(solutions := result.summary.get("solutions"), list):
        names["solutions"] = list(solutions[0])
    return names
