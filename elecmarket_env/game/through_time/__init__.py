"""Markets through time: profiles of load and capacity, ramp limits and storage.

settings.py  what a scenario states
assets.py    renewables and storage as units of the case, and a profile checked against it
course.py    all of that as the kernels read it, with the split into training and test days
clock.py     the state of a batch of episodes, and each round's conditions
cues.py      what agents see of the time, the future and their charge
setup.py     the course and the cues of a scenario
timeline.py  the clock as an environment drives it
whole_profile.py  every period in order
"""
