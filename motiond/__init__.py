"""motiond: a daemon that moves a robot at a fixed rate, and the maths that it is built on.

The public modules are `model`, `ik`, `trajectory`, `transmission`, `motion`, `log`, `drivers`,
`testing`, `plugins` and `errors`, each as far as its `__all__` goes. The rest is the daemon's own,
and changes without notice.
"""
