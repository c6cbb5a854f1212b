"""Markets through time: profiles of load and capacity, ramp limits and storage.

chronology.py     the profile, ramps and stores as the kernels read them
clock.py          the state of a batch of episodes, and each round's conditions
forecasts.py      what agents see of the time, the future and their charge
"""
