"""The AC optimal power flow: a primal-dual interior point that clears eight members at a time.

lanes        the vector type: one number per member
ldl          the sparse factorisation, with one pattern for every member
reactive     the sources of reactive power, pooled or each on its own
grid         the case as the kernels read it
workspace    one thread's arrays
attempts     the settings with which a member is tried
start        a member, put into a lane
columns      offers, shedding, spill, reactive output and DC lines
curves       capability curves, which tie some columns together
network      the power flow equations and their derivatives
interior     one step of the interior point
check        whether a point is a local optimum
report       a solved lane, written into the job
batch        the loop that keeps the lanes full
losses       the loss part of each price
local_model  the optimality system at a solution
derivatives  how a solution answers small changes
solver       all of this as Python sees it
"""

from .solver import AcSolver

__all__ = ["AcSolver"]
