"""One map by Sionna RT, for benchmarks/sionna.py. It imports nothing of geoplan's.

Arguments: a PLY mesh round the antenna, its height, the frequency in MHz, the map's side, the
number of rays, and the .npz file to write.
"""

import importlib
import sys
import time

import numpy as np

CELL_M = 4.0
RX_M = 1.5


def trace(
    mesh: str, height_m: float, frequency_mhz: float, side_m: float, rays: int, out: str
) -> None:
    rt = importlib.import_module("sionna.rt")
    started = time.process_time()
    scene = rt.load_scene()
    concrete = rt.ITURadioMaterial("concrete", "concrete", 1.0, scattering_coefficient=0.4)
    scene.edit(add=rt.SceneObject(fname=mesh, name="town", radio_material=concrete))
    scene.frequency = frequency_mhz * 1e6
    scene.tx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
    scene.add(rt.Transmitter("site", position=[0.0, 0.0, height_m]))
    traced = rt.RadioMapSolver()(
        scene,
        center=[0.0, 0.0, RX_M],
        orientation=[0.0, 0.0, 0.0],
        size=[side_m, side_m],
        cell_size=[CELL_M, CELL_M],
        samples_per_tx=rays,
        max_depth=8,
        diffuse_reflection=True,
        refraction=False,
        diffraction=True,
    )
    gain = traced.path_gain.numpy()[0]
    np.savez(out, gain=gain, cpu_s=time.process_time() - started)


if __name__ == "__main__":
    mesh, height, frequency, side, count, out = sys.argv[1:]
    trace(mesh, float(height), float(frequency), float(side), int(float(count)), out)
