/* What the entry points share. They alone see the whole filter. */
#ifndef LEONAV_FILTER_H
#define LEONAV_FILTER_H

#include "integrity/integrity.h"
#include "storage/storage.h"

static inline int is_epoch(const leonav_epoch *epoch, const leonav_observation *observations)
{
    return epoch && epoch->count >= 0 && (!epoch->count || observations);
}

/* config.c. Gives their defaults to the settings in which zero stands for that. */
void leonav_complete_config(leonav_config *config);

/* tag_evidence.c */
enum { FEWEST_CODES = 4 }; /* for a position, or for a fit of two unknowns with two to spare */
typedef enum { SAYS_NOTHING, CONFIRMS, CONTRADICTS } leonav_evidence;
leonav_evidence leonav_weigh_tag(const leonav_tracker *tracker, const leonav_epoch *epoch,
                                 const leonav_observation *observations);
int leonav_has_range(const leonav_config *config, const leonav_inputs *inputs, int input);
int leonav_codes_fit_states(const leonav_config *config, const leonav_inputs *inputs);

/* time_tags.c */
/* Whether the step will take the orbit to this epoch. */
int leonav_will_take(const leonav_filter *filter, const leonav_epoch *epoch,
                     const leonav_observation *observations);
/* Refuses the epoch, sets it aside, or begins it. */
leonav_error leonav_admit_epoch(leonav_filter *filter, const leonav_inputs *inputs,
                                leonav_solution *solution);

/* catch_up.c */
enum { USUAL_MINUTES = 3 };
typedef enum { WITHIN_A_STEP, BEHIND, OUT_OF_REACH } leonav_distance;
leonav_distance leonav_reach(const leonav_orbit *orbit, leonav_time time);
leonav_time leonav_next_stop(const leonav_orbit *orbit, leonav_time time);
/* As leonav_reach, but a burn cannot be undone. Without an orbit there is nothing to do. */
leonav_distance leonav_filter_reach(const leonav_filter *filter, leonav_time time);
void leonav_note_thrust(leonav_filter *filter, leonav_time until);
leonav_distance leonav_approach(leonav_filter *filter, leonav_time time, int32_t minutes);
/* The same for a caller of the core: it seals the filter, and says whether to call again. */
leonav_error leonav_spend_budget(leonav_filter *filter, leonav_time time, int32_t minutes);

/* commands.c */
void leonav_forget(leonav_filter *filter, int keeps_orbit);

/* health.c */
void leonav_withhold_implausible(leonav_filter *filter, leonav_solution *solution);
void leonav_count_events(leonav_filter *filter);
void leonav_count_epoch(leonav_filter *filter, leonav_error error, const leonav_solution *solution);

#endif
