/* All that main.c asks of a board. To port the example, write these for yours. */
#ifndef BOARD_H
#define BOARD_H

#include "edge_asr_input.h"

#define BOARD_SLOT_BYTES 65536

/* Returns whether there is a microphone, and its format. */
bool board_microphone(easr_audio_format *format);
/* From now on, call `on_frames` from an interrupt with each block of audio. */
void board_record(void (*on_frames)(const void *frames, size_t count));
bool board_is_recording(void); /* on a real board, always */
void board_sleep(void);        /* until the next interrupt */
void board_print(const char *text);

/* Two slots of flash, for the driver's profile. */
bool board_erase(void *context, int slot);
bool board_program(void *context, int slot, size_t offset, const void *block);
bool board_read(void *context, int slot, size_t offset, void *block);

#endif
