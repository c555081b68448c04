/* What threads need to hand work to each other without a lock, on Windows and elsewhere.
   threads.pxi says what each function does. */
#if defined(_WIN32)
#include <windows.h>
static __inline int swap_if(long *place, long old, long value) {
    return InterlockedCompareExchange(place, value, old) == old;
}
static __inline long take_next(long *place) { return InterlockedIncrement(place) - 1; }
static __inline void give_way(void) { SwitchToThread(); }
#else
#include <sched.h>
static inline int swap_if(long *place, long old, long value) {
    return __atomic_compare_exchange_n(place, &old, value, 0, __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE);
}
static inline long take_next(long *place) { return __atomic_fetch_add(place, 1, __ATOMIC_RELAXED); }
static inline void give_way(void) { sched_yield(); }
#endif
