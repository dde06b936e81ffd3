"""The kinds of port. Every flow counts into its component."""

from __future__ import annotations

from hybrid_dae.language.declarations import Flow, Port, Potential


class Pin(Port):
    """An electrical terminal."""

    floating_hint = "Add a Ground and connect it to one node of the circuit."

    v = Potential("V", "Potential")
    i = Flow("A", "Current into the component")


class Shaft(Port):
    """A rotating flange. Speed times torque is the power into the component."""

    floating_hint = "Connect an Inertia or a SpeedSource to the shaft."

    speed = Potential("rad/s", "Angular speed")
    torque = Flow("N*m", "Torque on the component")


class HeatPort(Port):
    """A surface that heat crosses."""

    floating_hint = "Connect a ThermalMass or a FixedTemperature."

    temperature = Potential("K", "Temperature", start=293.15)
    heat_flow = Flow("W", "Heat into the component")


class GasPort(Port):
    """A hydrogen pipe. In the energy balance its flow carries the higher heating value."""

    floating_hint = "Connect a HydrogenTank or a HydrogenPipeline."

    pressure = Potential("Pa", "Absolute pressure", nominal=1e5)
    mass_flow = Flow("kg/s", "Hydrogen into the component", nominal=1e-6)
