/* Runs edge_asr_input.h under the sanitizers.
 *
 *     input_harness RATE ENCODING CHANNELS CHANNEL GAIN MODEL_RATE FROM TO   converts a file, in ragged pieces
 *     input_harness                                                          tries the ring and the refusals */
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>

#include "edge_asr_input.h"

#define CHECK(condition) ((condition) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, #condition), exit(1)))
#define SAMPLES 30000

static void convert(char **a) {
    static uint8_t content[1 << 22];
    const easr_audio_format f = {atoi(a[1]), atoi(a[2]), atoi(a[3]), atoi(a[4]), atoi(a[5])};
    const size_t values = (size_t)EASR_CONVERTER_VALUES(f.rate, atoi(a[6]));
    const size_t width = (size_t)f.channels * (f.encoding < 2 ? 2u + (size_t)f.encoding : 4u);
    FILE *from = fopen(a[7], "rb"), *to = fopen(a[8], "wb");
    int16_t *memory = malloc(2 * values), pcm[9];
    easr_converter c;
    CHECK(f.rate == atoi(a[6]) || easr_converter_open(&c, &f, atoi(a[6]), memory, values - 1) == EASR_NO_ROOM);
    CHECK(easr_converter_open(&c, &f, atoi(a[6]), memory, values) == EASR_OK);
    const void *frames = content + 1;
    for (size_t left = fread(content + 1, width, (sizeof content - 1) / width, from); left;) {
        size_t count = (size_t)rand() % 50 % (left + 1), room, made;
        left -= count;
        do {
            room = 1 + (size_t)rand() % 9;
            made = easr_convert(&c, &frames, &count, pcm, room);
            fwrite(pcm, 2, made, to);
        } while (made == room);
        CHECK(!count);
    }
    fclose(to), free(memory);
}

static easr_ring ring;
static uint32_t refused;

static void *write_all(void *unused) {
    for (int16_t next = 0; next < SAMPLES;) {
        int16_t pcm[40];
        const size_t count = (size_t)(1 + next % 40 < SAMPLES - next ? 1 + next % 40 : SAMPLES - next);
        for (size_t n = 0; n < count; n++) pcm[n] = (int16_t)(next + (int16_t)n);
        const size_t taken = easr_ring_write(&ring, pcm, count);
        next = (int16_t)(next + (int16_t)taken);
        if (taken < count) refused++, sched_yield();
    }
    return unused;
}

static void try_the_ring(void) {
    static int16_t samples[997], block[1000];
    const int16_t *pcm;
    pthread_t writer;
    CHECK(easr_ring_open(&ring, samples, 997) == EASR_OK && easr_ring_write(&ring, block, 997) == 997);
    CHECK(!easr_ring_overruns(&ring) && !easr_ring_write(&ring, block, 1) && easr_ring_overruns(&ring) == 1);
    easr_ring_release(&ring, 5000);
    CHECK(!easr_ring_peek(&ring, &pcm) && !pthread_create(&writer, NULL, write_all, NULL));
    for (int next = 0; next < SAMPLES;) {
        const size_t count = easr_ring_peek(&ring, &pcm), used = count > 3 ? count - 3 : count;
        for (size_t n = 0; n < used; n++) CHECK(pcm[n] == next++);
        easr_ring_release(&ring, used);
        if (!count) sched_yield();
    }
    CHECK(!pthread_join(writer, NULL) && easr_ring_overruns(&ring) == 1 + refused);
}

static void try_the_refusals(void) {
    const easr_audio_format wrong[] = {{7999, 0, 1, 0, 0}, {16000, 4, 1, 0, 0}, {16000, 0, 0, -1, 0},
                                       {16000, 0, 2, 2, 0}, {16000, 0, 1, -2, 0}, {16000, 0, 1, 0, 9}};
    const easr_audio_format right = {16000, EASR_PCM_16, 1, 0, 0};
    int16_t pcm[4] = {0};
    const void *frames = pcm, *none = NULL;
    const int16_t *seen;
    size_t count = 4;
    easr_converter c;
    for (int n = 0; n < 6; n++) CHECK(easr_converter_open(&c, &wrong[n], 16000, pcm, 4) == EASR_BAD_ARGUMENT);
    CHECK(easr_converter_open(NULL, &right, 16000, NULL, 0) && easr_converter_open(&c, NULL, 16000, NULL, 0));
    CHECK(easr_converter_open(&c, &right, 0, NULL, 0) && !easr_convert(&c, &frames, &count, pcm, 4));
    CHECK(!easr_converter_open(&c, &right, 16000, NULL, 0) && !easr_convert(NULL, &frames, &count, pcm, 4));
    CHECK(!easr_convert(&c, NULL, &count, pcm, 4) && !easr_convert(&c, &none, &count, pcm, 4));
    CHECK(!easr_convert(&c, &frames, NULL, pcm, 4) && !easr_convert(&c, &frames, &count, NULL, 4) && count == 4);
    CHECK(easr_ring_open(NULL, pcm, 4) && easr_ring_open(&ring, pcm, 0) && easr_ring_open(&ring, NULL, 4));
    CHECK(!easr_ring_write(&ring, pcm, 4) && !easr_ring_write(NULL, pcm, 4) && !easr_ring_peek(&ring, &seen));
    easr_ring_release(&ring, 1), easr_ring_release(NULL, 1);
    CHECK(!easr_ring_peek(NULL, &seen) && !easr_ring_overruns(NULL));
}

int main(int count, char **arguments) {
    if (count > 1) return convert(arguments), 0;
    return try_the_ring(), try_the_refusals(), 0;
}
