"""Lints and renders a chart with Helm's own library: its path is the argument, and standard input has the releases."""
import json
import sys

import helm_python as helm

path = sys.argv[1]
chart = helm.Chart.load(path)


def attempt(name, namespace, texts):
    # Parsed by Helm, whose YAML is not the agent's. Several texts are as several -f options.
    values = {}
    for text in texts:
        values = merged(values, helm.values_from_yaml(text))
    try:
        chart.validate_schema(values)
    except helm.HelmError as error:
        return {"refusedBy": "schema", "message": str(error)}
    try:
        files = chart.render(values, name=name, namespace=namespace)
    except helm.HelmError as error:
        return {"refusedBy": "template", "message": str(error)}
    return {"files": files, "lint": helm.lint(path, values, strict=True, namespace=namespace)}


def merged(earlier, later):
    if not (isinstance(earlier, dict) and isinstance(later, dict)):
        return later
    return {**earlier, **{key: merged(earlier.get(key), value) for key, value in later.items()}}


json.dump([attempt(**release) for release in json.load(sys.stdin)], sys.stdout)
