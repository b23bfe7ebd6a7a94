/* What the runtime needs of its surroundings, in WebAssembly. */
#include <string.h>

#include "edge_asr.h"

/* Each of these compiles to one bulk-memory instruction. */
void *memcpy(void *to, const void *from, size_t count) { return __builtin_memcpy(to, from, count); }
void *memmove(void *to, const void *from, size_t count) { return __builtin_memmove(to, from, count); }
void *memset(void *to, int byte, size_t count) { return __builtin_memset(to, byte, count); }

__attribute__((import_module("host"), import_name("tap"))) easr_tap host_tap;

/* JavaScript cannot make a function pointer, so the tap is an import. */
__attribute__((export_name("easr_trace_to_host"))) void easr_trace_to_host(easr *device, bool on) {
    easr_trace(device, on ? host_tap : NULL, NULL);
}
