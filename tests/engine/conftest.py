import pytest

import hybrid_dae as hd
from hybrid_dae import components as c


@pytest.fixture
def circuit():
    """Builds a system from name=(two-pin, node of p, node of n)."""

    def build(ground=0, **branches):
        system = hd.System(**{name: part for name, (part, _, _) in branches.items()})
        nodes = {}
        for name, (_, positive, negative) in branches.items():
            nodes.setdefault(positive, []).append(f"{name}.p")
            nodes.setdefault(negative, []).append(f"{name}.n")
        if ground is not None:
            system.add(ground=c.Ground())
            nodes[ground].append("ground.p")
        for ports in nodes.values():
            if len(ports) > 1:
                system.connect(*ports)
        return system

    return build


@pytest.fixture
def rc(circuit):
    """1 V charges 0.5 F through 2 ohm."""
    return circuit(
        source=(c.VoltageSource(voltage=1), 1, 0),
        r=(c.Resistor(resistance=2), 1, 2),
        c=(c.Capacitor(capacitance=0.5), 2, 0),
    )


@pytest.fixture
def mill():
    system = hd.System(
        rotor=c.Aeroturbine(radius=0.95), generator=c.DCGenerator(), load=c.Resistor(resistance=6), ground=c.Ground()
    )
    system.connect("rotor.shaft", "generator.shaft")
    system.connect("generator.p", "load.p")
    return system.connect("generator.n", "load.n", "ground.p")
