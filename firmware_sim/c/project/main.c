/* An example for a host: recognize WAV files, one line of JSON a result.
 *
 *     recognize FILE...            each file is one utterance
 *     recognize --listen FILE...   each file is a stream, with any number of them
 *     recognize --self-test
 */
#include <stdio.h>
#include <string.h>

#include "edge_asr.h"
#include "model.h"
#include "self_test.h"

static uint64_t arena[EASR_MODEL_ARENA_BYTES / 8];

static uint32_t little_endian(const uint8_t *bytes, int count) {
    uint32_t value = 0;
    while (count--) {
        value = value << 8 | bytes[count];
    }
    return value;
}

/* Reads up to the samples, and returns whether they are 16-bit mono PCM at the model's rate. */
static bool find_samples(FILE *file, uint32_t *count) {
    uint8_t head[12], format[26] = {0};
    if (fread(head, 12, 1, file) != 1 || memcmp(head, "RIFF", 4) || memcmp(head + 8, "WAVE", 4)) {
        return false;
    }
    while (fread(head, 8, 1, file) == 1) {
        const uint32_t size = little_endian(head + 4, 4);
        if (!memcmp(head, "data", 4)) {
            const uint32_t tag = little_endian(format, 2); /* an extensible header has its tag further on */
            *count = size / 2;
            return (tag == 0xFFFE ? little_endian(format + 24, 2) : tag) == 1 && little_endian(format + 2, 2) == 1 &&
                   little_endian(format + 4, 4) == EASR_MODEL_RATE && little_endian(format + 14, 2) == 16;
        }
        for (uint64_t n = 0; n < (uint64_t)size + size % 2; n++) {
            const int byte = fgetc(file);
            if (byte == EOF) {
                return false;
            }
            if (n < sizeof format && !memcmp(head, "fmt ", 4)) {
                format[n] = (uint8_t)byte;
            }
        }
    }
    return false;
}

static void print_string(const char *text) {
    putchar('"');
    for (; *text; text++) {
        const int letter = (unsigned char)*text;
        printf(letter < ' ' || letter == '"' || letter == '\\' ? "\\u%04x" : "%c", letter);
    }
    putchar('"');
}

static void print_result(const easr *device, const easr_result *result) {
    char text[1024];
    easr_slot slot;
    easr_text(device, text, sizeof text);
    printf("{\"accepted\": %s, \"text\": ", result->accepted ? "true" : "false");
    print_string(text);
    printf(", \"intent\": ");
    if (result->intent) {
        print_string(result->intent);
    } else {
        printf("null");
    }
    printf(", \"values\": {");
    for (size_t index = 0; easr_get_slot(device, index, &slot); index++) {
        printf("%s", index ? ", " : "");
        print_string(slot.name);
        printf(": ");
        easr_slot_value(device, &slot, text, sizeof text);
        if (slot.kind == EASR_NUMBER) {
            printf("%.15g", (double)slot.number_milli / 1000);
        } else {
            print_string(text);
        }
    }
    printf("}, \"confidence\": %.4f, \"score\": %ld, \"start\": %.3f, \"end\": %.3f}\n",
           result->confidence_q15 / 32768.0, (long)result->score, (double)result->start / EASR_MODEL_RATE,
           (double)result->end / EASR_MODEL_RATE);
}

static void recognize(easr *device, FILE *file, uint32_t left, bool listening) {
    int16_t buffer[160];
    easr_result result;
    size_t count;
    while ((count = fread(buffer, sizeof *buffer, left < 160 ? left : 160, file)) > 0) {
        const int16_t *pcm = buffer;
        left -= (uint32_t)count;
        if (listening) {
            while (easr_listen(device, &pcm, &count, &result)) {
                print_result(device, &result);
            }
        } else {
            easr_feed(device, pcm, count);
        }
    }
    easr_finish(device, &result);
    if (!listening || result.accepted) {
        print_result(device, &result);
    }
    while (easr_work(device)) {
    } /* firmware would run these slices when idle */
}

static int self_test(void) {
    const easr_difference difference = easr_self_test(arena, sizeof arena);
    if (difference.stage) {
        printf("self-test failed: stage %s, row %lu\n", difference.stage, (unsigned long)difference.row);
    } else {
        printf("self-test passed\n");
    }
    return difference.stage != NULL;
}

int main(int count, char **arguments) {
    easr *device;
    const bool listening = count > 1 && !strcmp(arguments[1], "--listen");
    if (count == 2 && !strcmp(arguments[1], "--self-test")) {
        return self_test();
    }
    if (count < 2 + listening) {
        fprintf(stderr, "usage: recognize [--listen] FILE.wav... | --self-test\n");
        return 2;
    }
    if (easr_open(&device, easr_model, EASR_MODEL_BYTES, arena, sizeof arena) != EASR_OK) {
        fprintf(stderr, "The image was refused. Export it again.\n");
        return 2;
    }
    for (int n = 1 + listening; n < count; n++) {
        uint32_t samples = 0;
        FILE *file = fopen(arguments[n], "rb");
        if (!file) {
            perror(arguments[n]);
            return 2;
        }
        const bool readable = find_samples(file, &samples);
        if (readable) {
            recognize(device, file, samples, listening);
        }
        fclose(file);
        if (!readable) {
            fprintf(stderr, "%s: not a 16-bit mono WAV file at %d Hz. Convert it first.\n", arguments[n],
                    EASR_MODEL_RATE);
            return 2;
        }
    }
    return 0;
}
