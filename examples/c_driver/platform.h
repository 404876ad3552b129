/* What a board supplies. There, the context is the block's base address, and a word is volatile. */
#ifndef PLATFORM_H
#define PLATFORM_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

void *platform_open(void);
uint32_t platform_read(void *context, uint32_t offset);
void platform_write(void *context, uint32_t offset, uint32_t word);
int platform_irq(void *context);

#ifdef __cplusplus
}
#endif

#endif
