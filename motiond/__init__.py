"""motiond: a daemon that moves a robot at a fixed rate, and the maths that it is built on.

The public modules are `motiond.model`, `motiond.ik`, `motiond.motion`, `motiond.trajectory`,
`motiond.transmission`, `motiond.drivers`, `motiond.plugins` and `motiond.errors`, each as far as
its `__all__` goes. The rest is the daemon's own, and changes without notice.
"""
