/* From the audio that a board delivers to the samples that edge_asr.h takes. The two parts work alone or together,
 * need no heap, and refuse NULL as edge_asr.h does. bare_metal/main.c shows both. */
#ifndef EDGE_ASR_INPUT_H
#define EDGE_ASR_INPUT_H

#include "edge_asr.h"

#ifdef __cplusplus
extern "C" {
#endif

/* ---- The converter: any rate, channels and sample size to 16-bit mono at the model's rate. ---- */

/* All are signed and little-endian, and may lie at any alignment. */
typedef enum {
    EASR_PCM_16,
    EASR_PCM_24,       /* three bytes */
    EASR_PCM_24_IN_32, /* the low three bytes of four; the top one is ignored */
    EASR_PCM_32        /* also fewer bits at the top of four bytes, as I2S microphones give */
} easr_encoding;

#define EASR_MIX_CHANNELS (-1)

typedef struct {
    int32_t rate;      /* from 8,000 to 96,000 */
    int32_t encoding;  /* an easr_encoding */
    int32_t channels;  /* from 1 to 16, interleaved */
    int32_t channel;   /* the one to take, counted from 0, or EASR_MIX_CHANNELS for their average */
    int32_t gain_bits; /* from 0 to 8: each doubles the level before it is cut to 16 bits, which saturates */
} easr_audio_format;

/* Its members are private. */
typedef struct {
    easr_audio_format format;
    int16_t *filters, *recent;
    int32_t model_rate, taps, phases, oldest, ahead;
} easr_converter;

/* The int16_t values of memory that a converter needs. */
#define EASR_CONVERTER_TAPS(rate, model_rate) \
    ((rate) > (model_rate) ? (4 * (rate) + (model_rate) - 1) / (model_rate) * 8 : 32)
#define EASR_CONVERTER_PHASES(rate, model_rate) \
    ((rate) % (model_rate) == 0 ? 0 : (rate) > (model_rate) ? (32 * (model_rate) + (rate) - 1) / (rate) : 32)
#define EASR_CONVERTER_VALUES(rate, model_rate) \
    (EASR_CONVERTER_TAPS(rate, model_rate) * (EASR_CONVERTER_PHASES(rate, model_rate) + 3) + 1)

/* `model_rate` is easr_rate's. If the two rates are equal, nothing is filtered and `memory` may be NULL. */
easr_status easr_converter_open(easr_converter *converter, const easr_audio_format *format, int32_t model_rate,
                                int16_t *memory, size_t values);
/* Takes frames, advancing both arguments, and returns how many samples it put into `pcm`. Call it until it returns
 * less than `room`. The samples do not depend on how the audio is cut, and resampling delays them by 2 ms at most. */
size_t easr_convert(easr_converter *converter, const void **frames, size_t *count, int16_t *pcm, size_t room);

/* ---- The ring: from one writer, such as an interrupt, to one reader, with no lock and no waiting. ---- */

/* Its members are private. */
typedef struct {
    int16_t *samples;
    uint32_t size;
    volatile uint32_t written, released, overruns;
} easr_ring;

/* Before either side uses it. It holds all `size` samples; 100 ms of them is enough for the shipped models. */
easr_status easr_ring_open(easr_ring *ring, int16_t *samples, size_t size);
/* The writer's call. Returns how many samples fitted. If not all did, the rest are lost, and that is an overrun. */
size_t easr_ring_write(easr_ring *ring, const int16_t *pcm, size_t count);
/* The reader's calls: look at the oldest samples that lie in a row, and give their room back once they are used. */
size_t easr_ring_peek(const easr_ring *ring, const int16_t **pcm);
void easr_ring_release(easr_ring *ring, size_t count);
uint32_t easr_ring_overruns(const easr_ring *ring); /* since it was opened; anyone may ask */

#ifdef __cplusplus
}
#endif
#endif
