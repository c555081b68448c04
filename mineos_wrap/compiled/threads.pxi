# Share a job among threads. There is no physics here.
#
# Waking a thread can take as long as the job itself. So a worker stays awake for a moment after each job,
# and the thread that owns a job never waits for a worker that has not begun it.

cdef extern from "atomics.h" nogil:
    # As one indivisible act: if place[0] is `old`, make it `value`. Returns whether it was.
    bint swap_if(long* place, long old, long value)
    # As one indivisible act: add 1 to place[0], and return what it was before.
    long take_next(long* place)
    # Let another thread have the processor.
    void give_way()

cdef enum:  # the states of a worker, and who moves it on from each
    ASLEEP  # it has no thread; an owner may reserve it, and must then wake it
    WAITING  # an owner may reserve it; or, after IDLE_TURNS, it falls asleep
    RESERVED  # the owner is writing the job down, and will then offer it
    OFFERED  # the worker starts; or the owner, having finished alone, sets it waiting again
    WORKING  # the worker will say when it is done
    DONE  # the owner sets it waiting again

cdef enum:
    IDLE_TURNS = 5000  # a millisecond or two
    NO_MORE_TASKS = -1

cdef enum:  # the ends of a queue
    FRONT, BACK, ENDS

ctypedef void (*Work)(void* job) noexcept nogil

# Tasks are taken from both ends, so that two threads each get a run of neighbouring periods, whose
# meshes have elements in common.
cdef struct Queue:
    long size
    long threads  # how many have joined
    long taken
    long taken_at[ENDS]


cdef inline long join(Queue* queue) noexcept nogil:
    """Return the end at which a new thread works."""
    return take_next(&queue.threads) % ENDS


cdef inline long take_from(Queue* queue, long end) noexcept nogil:
    """Return the next task at one end, or NO_MORE_TASKS."""
    if take_next(&queue.taken) >= queue.size:
        return NO_MORE_TASKS
    cdef long rank = take_next(&queue.taken_at[end])
    return rank if end == FRONT else queue.size - 1 - rank


cdef class Worker:
    """One thread's place in line for work."""

    cdef long state
    cdef Work work
    cdef void* job

    def serve(self):
        """Take the jobs that are offered, until none has come for a while."""
        cdef int idle = 0
        with nogil:
            while True:
                if idle == IDLE_TURNS and swap_if(&self.state, WAITING, ASLEEP):
                    break
                if swap_if(&self.state, OFFERED, WORKING):
                    self.work(self.job)
                    swap_if(&self.state, WORKING, DONE)
                    idle = 0
                idle = min(idle + 1, IDLE_TURNS)
                give_way()


cdef inline void dismiss(long* state) noexcept nogil:
    """Take back a job that a worker has not begun, or wait until it is done."""
    while not (swap_if(state, OFFERED, WAITING) or swap_if(state, DONE, WAITING)):
        give_way()


cdef share(Work work, void* job, workers, wake):
    """Run `work(job)` here, and in each worker that is free. `wake` runs a function in another thread."""
    cdef Worker worker
    cdef bint was_asleep
    engaged = []
    try:
        for worker in workers:
            was_asleep = swap_if(&worker.state, ASLEEP, RESERVED)
            if was_asleep or swap_if(&worker.state, WAITING, RESERVED):
                engaged.append(worker)
                worker.work = work
                worker.job = job
                swap_if(&worker.state, RESERVED, OFFERED)
                if was_asleep:
                    wake(worker.serve)
        with nogil:
            work(job)
    finally:
        for worker in engaged:
            with nogil:
                dismiss(&worker.state)
