# Threads that help with a job. Waking one can take as long as the job itself, so a helper stays awake for a
# moment after each job, and the thread that owns a job never waits for a helper that has not begun it.

cdef extern from "atomics.h" nogil:
    bint swap_if(long* place, long old, long value)
    long take_next(long* place)
    void give_way()

cdef enum:
    ASLEEP, WAITING, RESERVED, OFFERED, WORKING, DONE

cdef enum:
    IDLE_TURNS = 5000  # a millisecond or two

ctypedef void (*Work)(void* job) noexcept nogil

cdef struct Line:  # tasks that are taken from both ends, since neighbours share some of their work
    long size
    long threads
    long taken
    long taken_at[2]


cdef inline long join(Line* line) noexcept nogil:
    """Return the end at which a new thread works."""
    return take_next(&line.threads) % 2


cdef inline long take_from(Line* line, long end) noexcept nogil:
    """Return the next task at one end; -1 if there are no more."""
    if take_next(&line.taken) >= line.size:
        return -1
    cdef long rank = take_next(&line.taken_at[end])
    return line.size - 1 - rank if end else rank


cdef class Helper:
    """One thread's place in line for work."""

    cdef long state
    cdef Work work
    cdef void* job

    def serve(self):
        """Take the jobs that are offered, until none has come for a while."""
        cdef int idle = 0
        with nogil:
            while idle < IDLE_TURNS or not swap_if(&self.state, WAITING, ASLEEP):
                if swap_if(&self.state, OFFERED, WORKING):
                    self.work(self.job)
                    swap_if(&self.state, WORKING, DONE)
                    idle = 0
                idle = min(idle + 1, IDLE_TURNS)
                give_way()


cdef share(Work work, void* job, helpers, wake):
    """Do a job here, and in each helper that is free. `wake` runs a function in another thread."""
    cdef Helper helper
    cdef bint asleep
    engaged = []
    try:
        for helper in helpers:
            asleep = swap_if(&helper.state, ASLEEP, RESERVED)
            if asleep or swap_if(&helper.state, WAITING, RESERVED):
                engaged.append(helper)
                helper.work, helper.job = work, job
                swap_if(&helper.state, RESERVED, OFFERED)
                if asleep:
                    wake(helper.serve)
        with nogil:
            work(job)
    finally:
        for helper in engaged:
            with nogil:
                while not (swap_if(&helper.state, OFFERED, WAITING) or swap_if(&helper.state, DONE, WAITING)):
                    give_way()
