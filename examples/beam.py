"""A simply supported beam of rectangular hollow section, in N and mm."""

SPAN, LOAD = 4000, 30_000
MODULUS, DENSITY, ALLOWED_STRESS = 210_000, 7.85e-6, 165


def design(x):
    depth, width, wall = x
    area = depth * width - (depth - 2 * wall) * (width - 2 * wall)
    inertia = (width * depth**3 - (width - 2 * wall) * (depth - 2 * wall) ** 3) / 12
    stress = LOAD * SPAN / 4 * (depth / 2) / inertia
    sag = LOAD * SPAN**3 / (48 * MODULUS * inertia)
    return {"f": DENSITY * area * SPAN, "constraints": [stress / ALLOWED_STRESS - 1, sag / (SPAN / 360) - 1]}
