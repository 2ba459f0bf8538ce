// A controller on Wi-Fi, for the ESP32's Arduino core 3 and its MQTT client. An LED stands in for the motor.
// NOT RUN ON HARDWARE: it has only been checked against stand-in headers.
//
// The network runs in other tasks, behind two queues, so loop() ends a lease even while a socket is stuck.
#include <WiFi.h>
#include <esp_random.h>
#include <mqtt_client.h>
#include <volistep.h>

#define TOPICS "volistep/v1/left-ankle/"
const char WIFI_NAME[] = "", WIFI_PASSWORD[] = "";
const char BROKER[] = "mqtts://raspberrypi.local:8883", USER[] = "", PASSWORD[] = "";
const char AUTHORITY_PEM[] = "";  // the certificate that signed the broker's
const int MOTOR_PIN = 2, STOP_BUTTON_PIN = 4;  // the button goes to ground

struct Message {
  size_t nBytes;
  bool isRetained;
  char bytes[VOLISTEP_MAX_PAYLOAD_BYTES];
};

volistep_receiver receiver;
esp_mqtt_client_handle_t client;
QueueHandle_t commands, heartbeats;
bool isMoving, isWalking;
uint32_t standsAtMs;

void finishIn(uint32_t delayMs) {
  isMoving = true;
  isWalking = false;
  standsAtMs = millis() + delayMs;
}

void onMqttEvent(void *, esp_event_base_t, int32_t id, void *data) {
  const esp_mqtt_event_t *event = static_cast<esp_mqtt_event_t *>(data);
  if (id == MQTT_EVENT_CONNECTED) esp_mqtt_client_subscribe_single(client, TOPICS "command", 0);
  // A long message comes in pieces, and no piece may pass for a command.
  if (id != MQTT_EVENT_DATA || event->data_len != event->total_data_len) return;
  if (event->data_len == 0 || event->data_len > VOLISTEP_MAX_PAYLOAD_BYTES) return;
  Message command = {(size_t)event->data_len, event->retain, {}};
  memcpy(command.bytes, event->data, command.nBytes);
  xQueueSend(commands, &command, portMAX_DELAY);  // waits, since it may be a stop
}

void queueHeartbeat(void *, const char *payload, size_t nBytes) {
  Message heartbeat = {nBytes, false, {}};
  memcpy(heartbeat.bytes, payload, nBytes);
  xQueueOverwrite(heartbeats, &heartbeat);  // only the newest is worth sending
}

void publishHeartbeats(void *) {
  static Message heartbeat;
  while (true) {
    if (xQueueReceive(heartbeats, &heartbeat, portMAX_DELAY) != pdTRUE) continue;
    esp_mqtt_client_publish(client, TOPICS "controller", heartbeat.bytes, (int)heartbeat.nBytes, 0, 0);
  }
}

void setup() {
  pinMode(MOTOR_PIN, OUTPUT);
  pinMode(STOP_BUTTON_PIN, INPUT_PULLUP);
  commands = xQueueCreate(4, sizeof(Message));
  heartbeats = xQueueCreate(1, sizeof(Message));
  WiFi.begin(WIFI_NAME, WIFI_PASSWORD);
  WiFi.setSleep(false);  // a dozing radio delays commands

  char boot[9];
  snprintf(boot, sizeof boot, "%08lx", (unsigned long)esp_random());  // truly random once the radio is on
  volistep_hooks hooks = {};
  hooks.step = [](void *, volistep_side) { finishIn(600); };
  hooks.walk = [](void *, volistep_speed) { isMoving = isWalking = true; };
  hooks.stop = [](void *) { finishIn(300); };
  hooks.halt = [](void *) { finishIn(0); };
  hooks.send = queueHeartbeat;
  hooks.now_ms = [](void *) -> uint32_t { return millis(); };
  volistep_init(&receiver, &hooks, boot);

  esp_mqtt_client_config_t config = {};
  config.broker.address.uri = BROKER;
  config.broker.verification.certificate = AUTHORITY_PEM;
  config.credentials.username = USER;
  config.credentials.authentication.password = PASSWORD;
  client = esp_mqtt_client_init(&config);
  esp_mqtt_client_register_event(client, MQTT_EVENT_ANY, onMqttEvent, nullptr);
  esp_mqtt_client_start(client);
  xTaskCreate(publishHeartbeats, "heartbeats", 6144, nullptr, 1, nullptr);
  enableLoopWDT();
}

void loop() {
  static Message command;
  if (xQueueReceive(commands, &command, pdMS_TO_TICKS(5)) == pdTRUE) {
    volistep_receive(&receiver, command.bytes, command.nBytes, command.isRetained);
  }
  if (digitalRead(STOP_BUTTON_PIN) == LOW) volistep_request_stop(&receiver);
  if (isMoving && !isWalking && (int32_t)(millis() - standsAtMs) >= 0) {
    isMoving = false;
    volistep_report_standing(&receiver);
  }
  volistep_poll(&receiver);
  digitalWrite(MOTOR_PIN, isMoving ? HIGH : LOW);
}
