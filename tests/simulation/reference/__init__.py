"""A second simulator, plain and slow, against which the kernel is checked.

It follows the file format's definitions and the choices in docs/simulation.md. It walks over the drawing itself, and
shares no code with the compiler or the kernel.

| Module | Job |
|---|---|
| `world` | sources, sinks and the run |
| `clock` | the calendar, and the order of what happens at one instant |
| `items` | jobs, fragments and attempts |
| `routes` | the choice of an edge and of a copy, and the move |
| `stations`, `servers` | who gets into a station, and who is served there |
| `splits` | dividers and integrators |
| `calls` | groups |
| `draws`, `figures` | random times, and the results |
"""
