/* Expands the epochs of Compact RINEX 1.0 and 3.0 (Hatanaka, Bulletin of the Geographical Survey
 * Institute 55, 2008). An epoch is a line with its time and satellites, one with the clock's
 * offset, and one for each satellite. Texts come as their changes, and numbers as their
 * differences. */
#include <string.h>

#include "text.h"

enum { NAME = 3, NAMES_PER_LINE = 12, FIELDS_PER_LINE = 5, VALUE = 14, FIELD = 16, DECIMALS = 3 };
enum { MOST_DIGITS = 18, OLD_CLOCK_COLUMN = 68 };

typedef struct {
    char start;       /* of an epoch's line that is given whole */
    int flag, names;  /* the columns of those */
    int width, scale; /* of the clock's offset, and its decimals */
} layout;

static const layout old_layout = {'&', 28, 32, 12, 9}, new_layout = {'>', 31, 41, 15, 12};

typedef struct {
    const char *at, *end;
} span;

static int take_line(span *text, span *line)
{
    line->at = text->at;
    line->end = memchr(text->at, '\n', (size_t)(text->end - text->at));
    if (line->end) text->at = line->end + 1;
    return line->end != NULL;
}

/* A blank keeps a character, and an ampersand blanks it. */
static void apply_changes(span changes, char *text)
{
    for (; changes.at < changes.end; changes.at++, text++) {
        if (*changes.at != ' ') *text = *changes.at == '&' ? ' ' : *changes.at;
    }
}

/* Takes a field and the blank after it: nothing, a difference, or "order&value" to start an arc. */
static inline int take_arc(span *line, const bridge_crx_arc *before, bridge_crx_arc *arc)
{
    const char *at = line->at, *const end = line->end;
    uint64_t number = 0;
    if (at == end || *at == ' ') {
        line->at += at < end;
        arc->known = 0;
        return 1;
    }
    if (end - at > 1 && at[1] == '&') {
        if ((unsigned)(*at - '0') >= BRIDGE_CRX_ORDERS) return 0;
        arc->known = 1;
        arc->most = *at - '0' + 1;
        at += 2;
    } else {
        if (!before || !before->known) return 0;
        arc->known = before->known + (before->known < before->most);
        arc->most = before->most;
    }
    const int is_negative = at < end && *at == '-';
    const char *const first = at += is_negative;
    for (; at < end && (unsigned)(*at - '0') < 10; at++)
        number = 10 * number + (unsigned)(*at - '0');
    if (at == first || at - first > MOST_DIGITS || (at < end && *at != ' ')) return 0;
    line->at = at + (at < end);
    number = arc->differences[arc->known - 1] = is_negative ? 0 - number : number;
    for (int order = arc->known - 2; order >= 0; order--)
        arc->differences[order] = number += before->differences[order];
    return 1;
}

/* Into a field of blanks, with no zero before the point. Returns 0 if it does not fit. */
static inline int write_value(uint64_t value, int width, int decimals, char *field)
{
    const int is_negative = (int)(value >> 63);
    char *at = field + width;
    if (is_negative) value = 0 - value;
    for (int place = 0; place < decimals; place++, value /= 10) *--at = (char)('0' + value % 10);
    *--at = '.';
    for (; value >= 10 && at - field > 1; value /= 100) {
        const unsigned pair = (unsigned)(value % 100);
        *--at = (char)('0' + pair % 10);
        *--at = (char)('0' + pair / 10);
    }
    if (value >= 10 || at - field < (value > 0) + is_negative) return 0;
    if (value) *--at = (char)('0' + value);
    if (is_negative) *--at = '-';
    return 1;
}

static char *end_line(const char *start, char *end)
{
    while (end > start && end[-1] == ' ') end--;
    *end = '\n';
    return end + 1;
}

/* Returns the end of the record's text, or NULL if it is damaged. */
static char *expand_record(span line, int types, const char *name, const bridge_crx_record *before,
                           bridge_crx_record *record, char *out)
{
    char *start = out;
    const size_t flags = 2 * (size_t)types;
    for (int type = 0; type < types; type++) {
        if (!take_arc(&line, before ? &before->arcs[type] : NULL, &record->arcs[type])) return NULL;
    }
    if ((size_t)(line.end - line.at) > flags) return NULL;
    before ? memcpy(record->flags, before->flags, flags) : memset(record->flags, ' ', flags);
    apply_changes(line, record->flags);
    if (name) out = (char *)memcpy(out, name, NAME) + NAME;
    for (int type = 0, left = FIELDS_PER_LINE; type < types; type++, out += FIELD) {
        const bridge_crx_arc *arc = &record->arcs[type];
        if (!name && !left--) {
            start = out = end_line(start, out);
            left = FIELDS_PER_LINE - 1;
        }
        memset(out, ' ', FIELD);
        if (arc->known && !write_value(arc->differences[0], VALUE, DECIMALS, out)) return NULL;
        if (!name && !arc->known) memset(&record->flags[2 * type], ' ', 2);
        memcpy(out + VALUE, &record->flags[2 * type], 2);
    }
    return end_line(start, out);
}

/* Returns the end of the lines that head the epoch, or NULL if the clock does not fit. */
static char *write_head(const layout *form, const bridge_crx_epoch *epoch, char *out)
{
    const int is_old = form == &old_layout, clock = is_old ? OLD_CLOCK_COLUMN : form->names;
    const int names_end = is_old ? form->names + NAME * epoch->count : form->names;
    char *start = out;
    memset(out, ' ', (size_t)(clock + form->width));
    memcpy(out, epoch->line, (size_t)(names_end < clock ? names_end : clock));
    if (epoch->clock.known &&
        !write_value(epoch->clock.differences[0], form->width, form->scale, out + clock))
        return NULL;
    out = end_line(start, out + clock + form->width);
    for (int first = clock; first < names_end; first += NAME * NAMES_PER_LINE) {
        const int left = names_end - first, size = NAME * NAMES_PER_LINE;
        start = memset(out, ' ', (size_t)form->names);
        memcpy(out + form->names, &epoch->line[first], (size_t)(left < size ? left : size));
        out = end_line(start, out + form->names + (left < size ? left : size));
    }
    return out;
}

/* Returns 0 unless the line has a count, and that many satellites. */
static int read_epoch_line(const layout *form, span line, const bridge_crx_epoch *before,
                           bridge_crx_epoch *epoch)
{
    const int64_t length = line.end - line.at;
    if (length > BRIDGE_CRX_LINE) return 0;
    memset(epoch->line, ' ', sizeof epoch->line);
    if (before) memcpy(epoch->line, before->line, (size_t)before->length);
    apply_changes(line, epoch->line);
    epoch->count = 0;
    for (int column = form->flag + 1; column <= form->flag + 3; column++) {
        const int digit = epoch->line[column] - '0';
        if (epoch->line[column] == ' ') continue;
        if (digit < 0 || digit > 9) return 0;
        epoch->count = 10 * epoch->count + digit;
    }
    epoch->length = form->names + NAME * epoch->count;
    const char *flag = &epoch->line[form->flag];
    return epoch->count <= BRIDGE_CRX_SATELLITES && flag[-2] == ' ' && flag[-1] == ' ' &&
           (*flag == '0' || *flag == '1') && epoch->line[0] == (form == &old_layout ? ' ' : '>');
}

static const bridge_crx_record *find_record(const layout *form, const bridge_crx_epoch *epoch,
                                            const char *name, int likeliest)
{
    for (int tried = 0; epoch && tried < epoch->count; tried++, likeliest++) {
        if (likeliest >= epoch->count) likeliest = 0;
        if (!memcmp(&epoch->line[form->names + NAME * likeliest], name, NAME))
            return &epoch->records[likeliest];
    }
    return NULL;
}

/* Returns 0, and why in `*stop`, unless the epoch is whole and sound. Only then does it count. */
static int expand_epoch(bridge_crx *state, span *text, char **out, const char *out_end,
                        bridge_crx_stop *stop)
{
    const layout *form = state->version == 1 ? &old_layout : &new_layout;
    const bridge_crx_epoch *before = &state->epochs[state->last];
    bridge_crx_epoch *epoch = &state->epochs[!state->last];
    span line, clock;
#define UNLESS(condition, cause)                                                                   \
    if (!(condition)) return *stop = cause, 0
    do { /* version 3 keeps lines with an ampersand for later uses */
        UNLESS(take_line(text, &line), BRIDGE_CRX_NEEDS_TEXT);
    } while (form == &new_layout && *line.at == '&');
    const bridge_crx_arc *clock_before = before->length ? &before->clock : NULL;
    if (*line.at == form->start) {
        const char flag = line.end - line.at > form->flag ? line.at[form->flag] : '0';
        UNLESS(flag < '2' || flag > '6', BRIDGE_CRX_EVENT);
        before = NULL;
    }
    UNLESS((!before || before->length) && read_epoch_line(form, line, before, epoch),
           BRIDGE_CRX_DAMAGE);
    UNLESS(take_line(text, &clock), BRIDGE_CRX_NEEDS_TEXT);
    UNLESS(out_end - *out >= 2 * BRIDGE_CRX_LINE, BRIDGE_CRX_NEEDS_ROOM);
    UNLESS(take_arc(&clock, clock_before, &epoch->clock) && clock.at == clock.end &&
               (*out = write_head(form, epoch, *out)),
           BRIDGE_CRX_DAMAGE);
    for (int index = 0; index < epoch->count; index++) {
        const char *name = &epoch->line[form->names + NAME * index];
        const int types = state->types[(unsigned char)*name];
        UNLESS(take_line(text, &line), BRIDGE_CRX_NEEDS_TEXT);
        UNLESS(types > 0 && types <= BRIDGE_CRX_TYPES, BRIDGE_CRX_DAMAGE);
        UNLESS(out_end - *out > NAME + (FIELD + 1) * types, BRIDGE_CRX_NEEDS_ROOM);
        *out = expand_record(line, types, form == &old_layout ? NULL : name,
                             find_record(form, before, name, index), &epoch->records[index], *out);
        UNLESS(*out, BRIDGE_CRX_DAMAGE);
    }
    state->last = !state->last;
    return 1;
}

bridge_crx_stop bridge_expand_epochs(bridge_crx *state, const char *text, int64_t size,
                                     int64_t *used, char *out, int64_t room, int64_t *made)
{
    span rest = {text + *used, text + size};
    bridge_crx_stop stop = BRIDGE_CRX_NEEDS_TEXT;
    *made = 0;
    for (char *at = out; expand_epoch(state, &rest, &at, out + room, &stop); *made = at - out)
        *used = rest.at - text;
    return stop;
}
