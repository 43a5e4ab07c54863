/* Uses the header as firmware would. The test supplies the bus. */
#include <string.h>

#include "ovalcore.h"

typedef uint32_t (*reader)(uint32_t offset);
typedef char packet_has_no_padding[sizeof(ovalcore_packet) == 4 * OVALCORE_PACKET_WORDS ? 1 : -1];

uint64_t point(int x, int y) { return ovalcore_point(x, y); }

uint32_t way(uint32_t header) { return ovalcore_way(header); }

void last_result(reader read, double *out) {
    uint32_t words[OVALCORE_PACKET_WORDS];
    ovalcore_packet p;
    for (uint32_t i = 0; i < OVALCORE_PACKET_WORDS; i++) words[i] = read(OVALCORE_REG_RESULT_HEADER + 4 * i);
    memcpy(&p, words, sizeof p);
    const double values[] = {
        (double)ovalcore_status(p.header), (double)ovalcore_flags(p.header), (double)ovalcore_tag(p.header),
        (double)p.points, ovalcore_length(p.cx), ovalcore_length(p.cy), ovalcore_length(p.a),
        ovalcore_length(p.b), ovalcore_number(p.theta), ovalcore_length(p.tolerance),
    };
    memcpy(out, values, sizeof values);
}
