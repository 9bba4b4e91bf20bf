#include "sim-net/sim/cli/network_flags.h"

#include <string.h>

void bc_sim_network_flags_init(bc_sim_network_flags *flags, bc_sim_conditions *conditions)
{
    *flags = (bc_sim_network_flags){.conditions = conditions};
    bc_sim_conditions *c = conditions;
    const double wait_s = BC_SIM_MAX_LATENCY_S;
    const double ppm = BC_SIM_MAX_DRIFT * 1e6;
    /* clang-format off */
    const bc_parameter options[] = {
        {"perfect", "start from a perfect network, not the title's", .flag = &flags->perfect},
        {"worst-case", "make every join, leave and clock as slow as the title allows",
         .flag = &flags->worst_case},
        {"loss", "independent packet loss (default: the title's)", "P", .share = &c->loss},
        {"burst", "outages of this length, at most one in a download (default: the title's)",
         .time_s = &c->burst_s},
        {"burst-at", "have just one outage, this long after the viewer arrives",
         .time_s = &c->burst_at_s, .given = &c->single_burst},
        {"bad-spell", "add Gilbert-Elliott loss, whose bad spells last this long on average",
         .time_s = &c->bad_s},
        {"good-spell", "the mean time between bad spells (default 10s)", .time_s = &c->good_s},
        {"bad-loss", "the loss within a bad spell (default 100%)", "P", .share = &c->bad_loss},
        {"drop-every", "lose every Nth packet", .whole = &c->drop_every},
        {"jitter", "delay each train by up to this (default: the title's)",
         .time_s = &c->jitter_s, .most = wait_s},
        {"delay", "the one-way delay of the access link", .time_s = &c->delay_s, .most = wait_s},
        {"join-latency", "how long each join takes (default: from 0 to the title's)",
         .time_s = &c->join_s.most, .given = &flags->join_given, .most = wait_s},
        {"leave-latency", "how long each leave takes (default: from 0 to the title's)",
         .time_s = &c->leave_s.most, .given = &flags->leave_given, .most = wait_s},
        {"drift", "how much slower the sender's clock runs (default: from -100 to 100)", "PPM",
         .number = &flags->drift_ppm, .given = &flags->drift_given, .least = -ppm, .most = ppm},
        {"reorder", "hold back this share of packets", "P", .share = &c->reorder},
        {"reorder-by", "by up to this long (default 10ms)",
         .time_s = &c->reorder_s, .most = wait_s},
        {"duplicate", "deliver this share of packets twice", "P", .share = &c->duplicate},
        {"damage", "flip a bit in this share of packets", "P", .share = &c->damage},
        {"forge", "alter this share of payloads, under a right CRC; implies --check-bytes", "P",
         .share = &c->forge},
        {"link-rate", "cap the access link at this rate", .rate_bps = &c->link_bps},
        {"link-factor", "cap it at this multiple of what the client's capacity needs",
         .number = &c->link_factor},
        {"link-queue", "the longest wait at a capped link (default 100ms)",
         .time_s = &c->link_queue_s, .most = wait_s},
        {"send-tick", "how late the sender's timer may be (default 2ms)",
         .time_s = &c->send_tick_s, .most = wait_s},
        {"read-tick", "how often the receiver reads its sockets (default 5ms)",
         .time_s = &c->read_tick_s, .most = wait_s},
        {0},
    };
    /* clang-format on */
    _Static_assert(sizeof options <= sizeof flags->options, "the table must fit");
    memcpy(flags->options, options, sizeof options);
}

void bc_sim_network_flags_apply(const bc_sim_network_flags *flags)
{
    bc_sim_conditions *conditions = flags->conditions;
    if (flags->drift_given)
        conditions->drift = (bc_sim_range){flags->drift_ppm / 1e6, flags->drift_ppm / 1e6};
    if (flags->join_given)
        conditions->join_s.least = conditions->join_s.most;
    if (flags->leave_given)
        conditions->leave_s.least = conditions->leave_s.most;
    if (flags->worst_case)
        bc_sim_conditions_worsen(conditions);
}
