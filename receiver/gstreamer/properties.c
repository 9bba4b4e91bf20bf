#include "receiver/gstreamer/properties.h"

#include "support/name_list.h"

#define FLAGS ((GParamFlags)(G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS | GST_PARAM_MUTABLE_READY))

/* Demuxers, decoders and sinks hold this much between them. */
#define READ_AHEAD_S 3.0

static GParamSpec *describe_text(const char *name, const char *nick, const char *blurb)
{
    return g_param_spec_string(name, nick, blurb, NULL, FLAGS);
}

static GParamSpec *describe_flag(const char *name, const char *nick, const char *blurb)
{
    return g_param_spec_boolean(name, nick, blurb, FALSE, FLAGS);
}

static GParamSpec *describe(bc_gst_property property)
{
    bc_settings defaults;
    bc_settings_init(&defaults, sizeof defaults);
    switch (property) {
    case BC_GST_URI:
        return describe_text("uri", "URI",
                             "A branchcast:// link, a plan file or a package's folder");
    case BC_GST_INTERFACE:
        return describe_text("interface", "Interface",
                             "Where to join groups, by name or address (default: "
                             "$BRANCHCAST_INTERFACE, or else loopback)");
    case BC_GST_TITLE:
        return describe_text("title", "Title",
                             "One of a catalog's titles (default: the link's ?title=NAME)");
    case BC_GST_CLIENT:
        return describe_text("client", "Client",
                             "A client that the plan lists (default: the heaviest)");
    case BC_GST_PATH:
        return describe_text("path", "Path", "The portions to watch, as in \"opening,sad\"");
    case BC_GST_CAPACITY:
        return g_param_spec_uint("capacity", "Capacity",
                                 "The most lanes to use (0: the client's or, with none "
                                 "named, what the link carries)",
                                 0, G_MAXUINT32, 0, FLAGS);
    case BC_GST_CHOOSE:
        return describe_flag("choose", "Choose", "Offer the choices even with a client or a path");
    case BC_GST_WAIT:
        return describe_flag("wait", "Wait",
                             "The application answers, so let a choice that the title marks with "
                             "\"wait\" hold playback");
    case BC_GST_STOP_AT_CHOICE:
        return describe_flag("stop-at-choice", "Stop at choice",
                             "A seek lands shortly before a choice that is not yet made");
    case BC_GST_SOURCE:
        return describe_text("source", "Source",
                             "The sender's address, for source-specific multicast");
    case BC_GST_KEY_FILE:
        return describe_text("key-file", "Key file",
                             "The key of an encrypted title (default: $BRANCHCAST_KEY_FILE)");
    case BC_GST_ORIGIN:
        return describe_text(
            "origin", "Origin",
            "The package's folder on a web server (default: the link's; empty for none)");
    case BC_GST_CA_FILE:
        return describe_text("ca-file", "CA file", "The certificates to trust for an https origin");
    case BC_GST_INSTANT:
        return describe_flag("instant", "Instant", "Start at once, from the origin");
    case BC_GST_NO_ADAPT:
        return describe_flag("no-adapt", "No adapting", "Hold the lanes whatever the loss");
    case BC_GST_SPOOL:
        return describe_text("spool", "Spool",
                             "The folder where segments wait (default: $TMPDIR, or else /var/tmp)");
    default:
        return g_param_spec_double("timeout", "Time-out",
                                   "Fail when nothing arrives for this many seconds (0: never)", 0,
                                   G_MAXDOUBLE, defaults.silence_timeout_s, FLAGS);
    }
}

void bc_gst_properties_install(GObjectClass *object_class)
{
    for (bc_gst_property id = BC_GST_URI; id < BC_GST_PROPERTY_END; id++)
        g_object_class_install_property(object_class, id, describe(id));
}

void bc_gst_properties_init(bc_gst_properties *properties)
{
    for (bc_gst_property id = BC_GST_URI; id < BC_GST_PROPERTY_END; id++) {
        GParamSpec *spec = g_param_spec_ref_sink(describe(id));
        g_param_value_set_default(spec, g_value_init(&properties->values[id], spec->value_type));
        g_param_spec_unref(spec);
    }
}

void bc_gst_properties_copy(bc_gst_properties *copy, const bc_gst_properties *properties)
{
    bc_gst_properties_init(copy);
    for (bc_gst_property id = BC_GST_URI; id < BC_GST_PROPERTY_END; id++)
        g_value_copy(&properties->values[id], &copy->values[id]);
}

void bc_gst_properties_clear(bc_gst_properties *properties)
{
    for (bc_gst_property id = BC_GST_URI; id < BC_GST_PROPERTY_END; id++)
        g_value_unset(&properties->values[id]);
}

/* gst-play-1.0 and other players can set no property but the URI. */
static const char *text_or_environment(const GValue *value, const char *variable)
{
    const char *text = g_value_get_string(value) ? g_value_get_string(value) : g_getenv(variable);
    return text && *text ? text : NULL;
}

static bc_settings network_settings(const GValue *values)
{
    bc_settings settings;
    bc_settings_init(&settings, sizeof settings);
    settings.interface = text_or_environment(&values[BC_GST_INTERFACE], "BRANCHCAST_INTERFACE");
    settings.source = g_value_get_string(&values[BC_GST_SOURCE]);
    settings.origin = g_value_get_string(&values[BC_GST_ORIGIN]);
    settings.ca_file = g_value_get_string(&values[BC_GST_CA_FILE]);
    settings.silence_timeout_s = g_value_get_double(&values[BC_GST_TIMEOUT]);
    return settings;
}

bc_status bc_gst_properties_fetch(const bc_gst_properties *properties, bc_catalog **catalog,
                                  bc_error *error)
{
    const bc_settings settings = network_settings(properties->values);
    return bc_catalog_fetch(g_value_get_string(&properties->values[BC_GST_URI]), &settings, catalog,
                            error);
}

bc_status bc_gst_properties_open(const bc_gst_properties *properties, bc_receiver **receiver,
                                 bc_error *error)
{
    const GValue *values = properties->values;
    const char *uri = g_value_get_string(&values[BC_GST_URI]);
    if (!uri) {
        *error =
            (bc_error){.status = BC_ERR_INPUT, .message = "set the property \"uri\" to a link"};
        return error->status;
    }
    const char *names = g_value_get_string(&values[BC_GST_PATH]);
    bc_name_list path = {0};
    bc_status status = names && *names ? bc_name_list_split(&path, names, error) : BC_OK;
    bc_settings settings = network_settings(values);
    settings.key_file = text_or_environment(&values[BC_GST_KEY_FILE], "BRANCHCAST_KEY_FILE");
    settings.title = g_value_get_string(&values[BC_GST_TITLE]);
    settings.client = g_value_get_string(&values[BC_GST_CLIENT]);
    settings.path = path.items;
    settings.path_length = path.count;
    settings.capacity = g_value_get_uint(&values[BC_GST_CAPACITY]);
    settings.no_adapt = g_value_get_boolean(&values[BC_GST_NO_ADAPT]);
    settings.auto_capacity = !settings.client && !settings.no_adapt;
    settings.choose =
        g_value_get_boolean(&values[BC_GST_CHOOSE]) || (!settings.client && path.count == 0);
    settings.instant = g_value_get_boolean(&values[BC_GST_INSTANT]);
    settings.spool_directory = g_value_get_string(&values[BC_GST_SPOOL]);
    settings.read_ahead_s = READ_AHEAD_S;
    settings.seek_stops_at_choice = g_value_get_boolean(&values[BC_GST_STOP_AT_CHOICE]);
    settings.manual_start = settings.seeks_exactly = true;
    if (status == BC_OK)
        status = bc_receiver_open(uri, &settings, receiver, error);
    bc_name_list_clear(&path);
    return status;
}
