def design(depth, alloy):
    return {"f": depth * (2 if alloy == "steel" else 3), "sag": 400 / depth}
