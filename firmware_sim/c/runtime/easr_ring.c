/* The ring. Each side writes only its own counter. They run to twice the size, so that full differs from empty. */
#include "edge_asr_input.h"
#include "private/easr_fixed.h"

/* The samples must be in memory before the other side sees the counter that covers them. */
#if defined(__GCC_ATOMIC_INT_LOCK_FREE) && __GCC_ATOMIC_INT_LOCK_FREE == 2
static uint32_t acquire(const volatile uint32_t *counter) {
    return __atomic_load_n(counter, __ATOMIC_ACQUIRE);
}

static void publish(volatile uint32_t *counter, uint32_t value) {
    __atomic_store_n(counter, value, __ATOMIC_RELEASE);
}
#else
/* With a compiler that is not like GCC, define this as its memory barrier, such as __DMB(). */
#if !defined(EASR_BARRIER) && defined(__GNUC__)
#define EASR_BARRIER() __atomic_thread_fence(__ATOMIC_SEQ_CST)
#elif !defined(EASR_BARRIER)
#define EASR_BARRIER() ((void)0)
#endif

static uint32_t acquire(const volatile uint32_t *counter) {
    const uint32_t value = *counter;
    EASR_BARRIER();
    return value;
}

static void publish(volatile uint32_t *counter, uint32_t value) {
    EASR_BARRIER();
    *counter = value;
}
#endif

static uint32_t wrapped(uint32_t value, uint32_t limit) {
    return value < limit ? value : value - limit;
}

static uint32_t at_most(size_t count, uint32_t most) {
    return count < most ? (uint32_t)count : most;
}

static uint32_t waiting(const easr_ring *ring) {
    const uint32_t written = acquire(&ring->written), released = acquire(&ring->released);
    return wrapped(written + 2 * ring->size - released, 2 * ring->size);
}

easr_status easr_ring_open(easr_ring *ring, int16_t *samples, size_t size) {
    if (!ring) {
        return EASR_BAD_ARGUMENT;
    }
    const bool usable = samples && 0 < size && size < (size_t)1 << 30;
    *ring = (easr_ring){usable ? samples : NULL, usable ? (uint32_t)size : 0, 0, 0, 0};
    return usable ? EASR_OK : EASR_BAD_ARGUMENT;
}

size_t easr_ring_write(easr_ring *ring, const int16_t *pcm, size_t count) {
    if (!ring || !ring->samples || !pcm) {
        return 0;
    }
    const uint32_t written = ring->written, at = wrapped(written, ring->size);
    const uint32_t taken = at_most(count, ring->size - waiting(ring)), before_end = at_most(taken, ring->size - at);
    memcpy(ring->samples + at, pcm, before_end * sizeof *pcm);
    memcpy(ring->samples, pcm + before_end, (taken - before_end) * sizeof *pcm);
    publish(&ring->written, wrapped(written + taken, 2 * ring->size));
    if (taken < count) {
        publish(&ring->overruns, ring->overruns + 1);
    }
    return taken;
}

size_t easr_ring_peek(const easr_ring *ring, const int16_t **pcm) {
    if (!ring || !ring->samples || !pcm) {
        return 0;
    }
    const uint32_t at = wrapped(ring->released, ring->size);
    *pcm = ring->samples + at;
    return at_most(waiting(ring), ring->size - at);
}

void easr_ring_release(easr_ring *ring, size_t count) {
    if (ring) {
        const uint32_t freed = at_most(count, waiting(ring));
        publish(&ring->released, wrapped(ring->released + freed, 2 * ring->size));
    }
}

uint32_t easr_ring_overruns(const easr_ring *ring) {
    return ring ? acquire(&ring->overruns) : 0;
}
