/* The test across satellites, made before any measurement is used. It finds what no test in time
 * can see, such as a code that is wrong from the start of its pass.
 *
 * For a fault that moves the innovations v along h, the statistic is (h' W v)^2 / (h' W h), with W
 * the inverse of their covariance (Baarda's w-test, squared). */
#include "matrix.h"
#include "stages.h"

/* When two explanations fit alike, the satellite that has not yet proved itself is to blame. */
#define NEWCOMER_BONUS 4.0
/* What a second fault has to add to the statistic. */
#define PAIR_PRICE 16.0
/* And a manoeuvre, with its three unknowns. */
#define MANOEUVRE_PRICE 10.0
#define SMALLEST_INFORMATION 1e-4
/* No ionosphere changes by more than this from one epoch to the next, unforeseen. */
#define LARGEST_DELAY_STEP_M 3.0

typedef struct {
    double code, phase; /* how far each moves */
    uint8_t usage;      /* what is still good */
} fault_kind;

enum { LEVEL_FAULT, CODE_FAULT, PHASE_FAULT, RANGE_FAULT, FAULT_KINDS };
static const fault_kind fault_kinds[FAULT_KINDS] = {
    {1.0, -1.0, USE_GRAPHIC}, /* the ionosphere, or a code bias older than the arc */
    {1.0, 0.0, USE_PHASE},
    {0.0, 1.0, USE_CODE},
    {1.0, 1.0, USE_NOTHING}};

typedef struct {
    leonav_innovations innovations;
    int16_t first_row[LEONAV_MAX_CHANNELS], row_count[LEONAV_MAX_CHANNELS];
} test;

typedef struct {
    int slot, kind;
    double along[2], statistic, size_m, information;
} suspect;

/* The phase alone carries the ionosphere, so it needs the states that follow it. */
static int can_use_phase_alone(const leonav_filter *filter, const leonav_channel *channel)
{
    if (is_iono_free(filter)) return 1;
    return filter->config.estimate_ionosphere && channel->code_trusted && !channel->code_excluded;
}

/* With no ionosphere to part them, a code's fault is only ever its own. */
static const fault_kind *kind_of(const leonav_filter *filter, int kind)
{
    return &fault_kinds[kind == LEVEL_FAULT && is_iono_free(filter) ? CODE_FAULT : kind];
}

static uint8_t offered_usage(const leonav_filter *filter, const leonav_channel *channel)
{
    if (!channel->sight.visible || channel->banned_s > 0.0) return USE_NOTHING;
    const int use_phase = channel->use_phase && filter->config.observable != LEONAV_CODE;
    if (channel->use_code && use_phase)
        return channel->code_excluded ? kind_of(filter, LEVEL_FAULT)->usage : USE_BOTH;
    if (channel->use_code) return channel->code_excluded ? USE_NOTHING : USE_CODE;
    return use_phase && can_use_phase_alone(filter, channel) ? USE_PHASE : USE_NOTHING;
}

static void pick_rows(const leonav_filter *filter, test *check)
{
    leonav_innovations *of = &check->innovations;
    of->size = 0;
    for (int16_t slot = 0; slot < filter->channel_count; slot++) {
        const int usage = filter->channels[slot].usage;
        const leonav_pick graphic = {slot, 0}, code = {slot, 1}, phase = {slot, -1};
        check->first_row[slot] = (int16_t)of->size;
        if (usage == USE_GRAPHIC) of->rows[of->size++] = graphic;
        if (usage == USE_CODE || usage == USE_BOTH) of->rows[of->size++] = code;
        if (usage == USE_PHASE || usage == USE_BOTH) of->rows[of->size++] = phase;
        check->row_count[slot] = (int16_t)(of->size - check->first_row[slot]);
    }
}

static int prepare(const leonav_filter *filter, test *check)
{
    pick_rows(filter, check);
    leonav_find_innovations(filter, &check->innovations);
    return leonav_invert_packed(check->innovations.weights, check->innovations.size);
}

static suspect weigh(const leonav_filter *filter, const test *check, const double *pulls, int slot,
                     int kind)
{
    const int row = check->first_row[slot], other = row + check->row_count[slot] - 1;
    const double *weights = check->innovations.weights;
    suspect found = {slot, kind, {1.0, 0.0}, 0.0, 0.0, 0.0};
    if (other > row) {
        found.along[0] = kind_of(filter, kind)->code;
        found.along[1] = kind_of(filter, kind)->phase;
    }
    const double pull = found.along[0] * pulls[row] + found.along[1] * pulls[other];
    const double information = square(found.along[0]) * weights[packed(row, row)] +
                               square(found.along[1]) * weights[packed(other, other)] +
                               2.0 * found.along[0] * found.along[1] * weights[packed(row, other)];
    if (information > SMALLEST_INFORMATION) {
        found.statistic = square(pull) / information;
        found.size_m = pull / information;
        found.information = information;
    }
    return found;
}

/* h' W g, for two faults h and g. */
static double overlap(const test *check, const suspect *first, const suspect *second)
{
    const int row = check->first_row[first->slot], column = check->first_row[second->slot];
    double sum = 0.0;
    for (int down = 0; down < check->row_count[first->slot]; down++) {
        for (int across = 0; across < check->row_count[second->slot]; across++) {
            sum += first->along[down] * second->along[across] *
                   check->innovations.weights[packed(row + down, column + across)];
        }
    }
    return sum;
}

/* Two wrong new codes can look like one fault on a third, sound satellite. If a pair explains far
 * more than `worst` does, the blame goes to one of the pair, and the next round finds the other. */
static suspect prefer_a_pair(const leonav_filter *filter, const test *check, const double *pulls,
                             suspect worst)
{
    suspect new_codes[LEONAV_MAX_CHANNELS];
    int count = 0;
    for (int slot = 0; slot < filter->channel_count; slot++) {
        if (filter->channels[slot].code_trusted || !check->row_count[slot]) continue;
        new_codes[count] = weigh(filter, check, pulls, slot, LEVEL_FAULT);
        count += new_codes[count].information > 0.0;
    }
    double best = worst.statistic + PAIR_PRICE;
    for (int first = 0; first < count; first++) {
        for (int second = 0; second < count; second++) {
            const suspect *one = &new_codes[first], *other = &new_codes[second];
            if (!(one->statistic > other->statistic)) continue;
            const double shared = overlap(check, one, other);
            const double own = one->information - square(shared) / other->information;
            if (own < SMALLEST_INFORMATION) continue;
            const double pull = one->size_m * one->information - shared * other->size_m;
            const double statistic = other->statistic + square(pull) / own;
            if (statistic > best && square(pull) > PAIR_PRICE * own) {
                best = statistic;
                worst = *one;
                worst.size_m = pull / own;
            }
        }
    }
    return worst;
}

static suspect find_worst(const leonav_filter *filter, const test *check)
{
    double pulls[LEONAV_MAX_ROWS], worst_rank = 0.0;
    suspect worst = {-1, 0, {0.0, 0.0}, 0.0, 0.0, 0.0};
    const leonav_innovations *of = &check->innovations;
    leonav_multiply_packed(of->weights, of->values, of->size, pulls);
    for (int slot = 0; slot < filter->channel_count; slot++) {
        const leonav_channel *channel = &filter->channels[slot];
        for (int kind = 0; kind < FAULT_KINDS && channel->usage != USE_NOTHING; kind++) {
            if (check->row_count[slot] == 1 && kind != RANGE_FAULT) continue;
            const suspect found = weigh(filter, check, pulls, slot, kind);
            /* On a new arc the ambiguity takes up the phase, and all kinds look the same. */
            const int is_newcomer = !channel->code_trusted && kind == LEVEL_FAULT;
            const double rank = found.statistic + (is_newcomer ? NEWCOMER_BONUS : 0.0);
            if (found.statistic > square(filter->config.fault_threshold_sigmas) &&
                rank > worst_rank) {
                worst = found;
                worst_rank = rank;
            }
        }
    }
    const int is_new = worst.slot >= 0 && !filter->channels[worst.slot].code_trusted;
    return is_new ? prefer_a_pair(filter, check, pulls, worst) : worst;
}

/* Gives the fault a free parameter: W -= W h h' W / (h' W h). */
static void absorb(test *check, const suspect *fault)
{
    double *weights = check->innovations.weights;
    const int size = check->innovations.size, row = check->first_row[fault->slot];
    const int other = row + check->row_count[fault->slot] - 1;
    double spread[LEONAV_MAX_ROWS];
    for (int index = 0; index < size; index++) {
        spread[index] = fault->along[0] * weights[packed(row, index)] +
                        fault->along[1] * weights[packed(other, index)];
    }
    const double information = fault->along[0] * spread[row] + fault->along[1] * spread[other];
    for (int first = 0; first < size; first++) {
        for (int second = 0; second <= first; second++)
            *weights++ -= spread[first] / information * spread[second];
    }
}

static void blame(leonav_filter *filter, const suspect *fault)
{
    leonav_channel *channel = &filter->channels[fault->slot];
    const int was_whole = channel->usage == USE_BOTH;
    channel->usage = was_whole ? kind_of(filter, fault->kind)->usage : USE_NOTHING;
    if (channel->usage == USE_PHASE && !can_use_phase_alone(filter, channel))
        channel->usage = USE_NOTHING;
    if (channel->is_blamed) return;
    channel->is_blamed = 1;
    channel->fault_strikes++;
    if (!was_whole || fault->kind != PHASE_FAULT)
        leonav_note_code_fault(filter, channel, fault->size_m);

    if (was_whole && fault->kind == LEVEL_FAULT && channel->code_trusted &&
        has_delay_states(filter) && fabs(fault->size_m) < LARGEST_DELAY_STEP_M) {
        channel->delay_kick_m2 = (float)square(fault->size_m);
        channel->fault_strikes = 0;
    } else if (was_whole && fault->kind == PHASE_FAULT && channel->fault_strikes > 1) {
        leonav_report(filter, LEONAV_CYCLE_SLIP, channel->satellite, fault->size_m);
        channel->new_ambiguity = 1;
    } else if (channel->fault_strikes < STRIKES) {
        leonav_report(filter, LEONAV_OUTLIER, channel->satellite, fault->size_m);
    } else if (!channel->code_excluded && (fault->kind == LEVEL_FAULT || !channel->code_trusted)) {
        leonav_report(filter, LEONAV_SATELLITE_EXCLUDED, channel->satellite, fault->size_m);
        channel->code_excluded = 1;
        channel->fault_strikes = 0;
    } else {
        leonav_restart_channel(filter, channel);
    }
}

static void use_nothing(leonav_filter *filter)
{
    for (int slot = 0; slot < filter->channel_count; slot++)
        filter->channels[slot].usage = USE_NOTHING;
}

/* What the faults of one satellite or two would explain. It spoils the weights. */
static double rival_statistic(const leonav_filter *filter, test *check)
{
    const suspect first = find_worst(filter, check);
    if (first.slot < 0) return 0.0;
    absorb(check, &first);
    return first.statistic +
           larger(find_worst(filter, check).statistic - PAIR_PRICE, MANOEUVRE_PRICE);
}

/* Returns 0 if the satellites contradict the orbit, but are too few to be believed yet. */
static int question_the_orbit(leonav_filter *filter, int are_many, test *check)
{
    double size_m = 0.0;
    const double statistic = leonav_burn_statistic(filter, &check->innovations, &size_m);
    if (statistic > 0.0 && statistic > rival_statistic(filter, check)) {
        filter->disputed_s += filter->usual_interval_s;
        if (!are_many && filter->disputed_s <= filter->config.fault_wait_s) return 0;
        leonav_follow_burn(filter, size_m);
    }
    filter->disputed_s = 0.0;
    return statistic == 0.0 || prepare(filter, check);
}

/* Returns 0 if the epoch cannot be solved, or holds a fault that cannot be placed. */
static int sift(leonav_filter *filter)
{
    int satellites, redundancy, trusted = 0;
    test check;
    for (int slot = 0; slot < filter->channel_count; slot++)
        trusted += filter->channels[slot].code_trusted;
    leonav_pdop(filter, &satellites, &redundancy);
    if ((redundancy < 0 && !filter->has_orbit) || !prepare(filter, &check)) return 0;
    if (filter->has_orbit && !question_the_orbit(filter, trusted > 2 || redundancy > 0, &check))
        return 0;
    if (leonav_orbit_checks_codes(filter)) redundancy = leonav_spare_ranges(filter);
    for (int round = 0; round < check.innovations.size; round++) {
        const suspect fault = find_worst(filter, &check);
        if (fault.slot < 0) break;
        /* With nothing but this epoch's codes, one spare satellite shows a fault but not whose. */
        if (!trusted && redundancy - round < 2) return 0;
        absorb(&check, &fault);
        blame(filter, &fault);
    }
    if (filter->has_orbit) leonav_watch_for_thrust(filter, &check.innovations);
    return 1;
}

void leonav_exclude_faults(leonav_filter *filter)
{
    for (int slot = 0; slot < filter->channel_count; slot++) {
        leonav_channel *channel = &filter->channels[slot];
        channel->usage = offered_usage(filter, channel);
        channel->is_blamed = 0;
    }
    if (!sift(filter)) use_nothing(filter);
    leonav_hold_back_unchecked(filter);
    for (int slot = 0; slot < filter->channel_count; slot++) {
        leonav_channel *channel = &filter->channels[slot];
        if (channel->usage == USE_NOTHING || channel->is_blamed) continue;
        channel->fault_strikes = 0;
        if (channel->usage == USE_BOTH || channel->usage == USE_CODE) channel->code_trusted = 1;
    }
}
