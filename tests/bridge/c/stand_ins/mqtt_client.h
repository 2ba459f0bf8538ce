#pragma once
typedef const char *esp_event_base_t;
typedef struct Client *esp_mqtt_client_handle_t;
enum esp_mqtt_event_id_t { MQTT_EVENT_ANY, MQTT_EVENT_CONNECTED, MQTT_EVENT_DATA };

struct esp_mqtt_event_t {
  char *data;
  int data_len, total_data_len;
  bool retain;
};

struct esp_mqtt_client_config_t {
  struct {
    struct { const char *uri; } address;
    struct { const char *certificate; } verification;
  } broker;
  struct {
    const char *username;
    struct { const char *password; } authentication;
  } credentials;
};

esp_mqtt_client_handle_t esp_mqtt_client_init(const esp_mqtt_client_config_t *);
int esp_mqtt_client_register_event(esp_mqtt_client_handle_t, esp_mqtt_event_id_t,
                                   void (*)(void *, esp_event_base_t, int32_t, void *), void *);
int esp_mqtt_client_start(esp_mqtt_client_handle_t);
int esp_mqtt_client_subscribe_single(esp_mqtt_client_handle_t, const char *topic, int qos);
int esp_mqtt_client_publish(esp_mqtt_client_handle_t, const char *, const char *, int n_bytes, int qos, int retain);
