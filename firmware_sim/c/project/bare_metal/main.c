/* A complete firmware with no operating system. An interrupt converts the microphone's audio and puts it in a
 * ring; the main loop listens to it, and prints each command. README.md says how to run it in QEMU. */
#include "board.h"
#include "model.h"

#define LARGER(a, b) ((a) > (b) ? (a) : (b))

static uint64_t arena[EASR_MODEL_ARENA_BYTES / 8];
static int16_t waiting[EASR_MODEL_RATE / 10];
/* Enough for 8, 16, 32, 44.1 and 48 kHz. A product names its own microphone's rate alone. */
static int16_t
    filters[LARGER(EASR_CONVERTER_VALUES(44100, EASR_MODEL_RATE), EASR_CONVERTER_VALUES(8000, EASR_MODEL_RATE))];
static easr_converter converter;
static easr_ring ring;
static const easr_flash flash = {{NULL, NULL}, BOARD_SLOT_BYTES, board_erase, board_program, NULL};

/* In the interrupt. */
static void on_frames(const void *frames, size_t count) {
    int16_t pcm[32];
    size_t made;
    do {
        made = easr_convert(&converter, &frames, &count, pcm, sizeof pcm / sizeof *pcm);
        easr_ring_write(&ring, pcm, made);
    } while (made == sizeof pcm / sizeof *pcm);
}

static void print_number(const char *label, int32_t number) {
    char text[12] = {0}, *first = text + sizeof text - 1;
    uint32_t rest = number < 0 ? 0 - (uint32_t)number : (uint32_t)number;
    do {
        *--first = (char)('0' + rest % 10);
        rest /= 10;
    } while (rest);
    board_print(label);
    board_print(number < 0 ? "-" : "");
    board_print(first);
    board_print("\n");
}

/* A product would act on result->intent and on the slots here. */
static void act(const easr *device, const easr_result *result) {
    char text[256];
    easr_text(device, text, sizeof text);
    board_print(result->accepted ? "accepted: " : "rejected: ");
    board_print(text);
    print_number(", score ", result->score);
}

int main(void) {
    easr *device;
    easr_audio_format format;
    easr_result result;
    if (easr_open(&device, easr_model, EASR_MODEL_BYTES, arena, sizeof arena) != EASR_OK) {
        board_print("The image was refused. Export it again.\n");
        return 1;
    }
    if (!board_microphone(&format) || easr_converter_open(&converter, &format, easr_rate(device), filters,
                                                          sizeof filters / sizeof *filters) != EASR_OK) {
        board_print("There is no audio to convert. Load a PCM WAV file at 8, 16, 32, 44.1 or 48 kHz.\n");
        return 1;
    }
    easr_ring_open(&ring, waiting, sizeof waiting / sizeof *waiting);
    easr_restore_from_flash_via(device, &flash, board_read); /* if there is none, the factory model stays */
    board_record(on_frames);

    for (;;) {
        const bool recording = board_is_recording();
        const int16_t *pcm;
        size_t count = easr_ring_peek(&ring, &pcm);
        if (!count && !recording) {
            break;
        }
        if (!count) {
            board_sleep();
        }
        /* Room is given back 10 ms at a time, so that the interrupt never waits for a long stretch. */
        const size_t taken = count < EASR_MODEL_RATE / 100 ? count : EASR_MODEL_RATE / 100;
        count = taken;
        while (easr_listen(device, &pcm, &count, &result)) {
            act(device, &result);
        }
        easr_ring_release(&ring, taken);
    }

    /* The ignition is off: answer what is left, and keep what was learnt of the driver. */
    easr_finish(device, &result);
    if (result.accepted) {
        act(device, &result);
    }
    print_number("overruns: ", (int32_t)easr_ring_overruns(&ring));
    const bool saved = easr_save_to_flash_via(device, &flash, board_read) == EASR_OK;
    board_print(saved ? "profile saved\n" : "profile not saved\n");
    return 0;
}
