// A controller on a serial port, for `volistep bridge`. The LED stands in for the motor.
// NOT RUN ON HARDWARE: it has only been checked against stand-in headers.
#include <EEPROM.h>
#include <volistep.h>

const int STOP_BUTTON_PIN = 4;  // to ground

volistep_receiver receiver;
volistep_line_reader reader;
bool owesReport;
uint32_t beganMs, durationMs;

// A duration of 0 is a movement that does not end by itself.
void beginMovement(uint32_t forMs) {
  digitalWrite(LED_BUILTIN, HIGH);
  owesReport = forMs > 0;
  beganMs = millis();
  durationMs = forMs;
}

void sendLine(void *, const char *payload, size_t nBytes) {
  uint8_t line[VOLISTEP_MAX_HEARTBEAT_LINE_BYTES];
  // A UART always drains. Native USB may not, so there drop the line unless availableForWrite() has room.
  Serial.write(line, volistep_write_line(line, sizeof line, payload, nBytes));
}

void setup() {
  pinMode(LED_BUILTIN, OUTPUT);
  pinMode(STOP_BUTTON_PIN, INPUT_PULLUP);
  Serial.begin(115200);

  // With no source of randomness, a count of starts also gives a boot that never repeats.
  uint32_t nStarts = 0;
  EEPROM.get(0, nStarts);
  EEPROM.put(0, ++nStarts);  // some cores also need EEPROM.begin() and EEPROM.commit()
  char boot[9];
  snprintf(boot, sizeof boot, "%08lx", (unsigned long)nStarts);

  volistep_hooks hooks = {};
  hooks.step = [](void *, volistep_side) { beginMovement(600); };
  hooks.walk = [](void *, volistep_speed) { beginMovement(0); };
  hooks.stop = [](void *) { beginMovement(300); };
  hooks.halt = [](void *) { beginMovement(1); };
  hooks.send = sendLine;
  hooks.now_ms = [](void *) -> uint32_t { return millis(); };
  volistep_init(&receiver, &hooks, boot);
}

void loop() {
  // Only what is there now, so that a flood cannot keep us from the rest.
  for (int nWaiting = Serial.available(); nWaiting > 0; nWaiting--) {
    const size_t nBytes = volistep_read_line(&reader, (uint8_t)Serial.read());
    if (nBytes > 0) volistep_receive(&receiver, reader.bytes, nBytes, false);
  }
  if (digitalRead(STOP_BUTTON_PIN) == LOW) volistep_request_stop(&receiver);
  if (owesReport && millis() - beganMs >= durationMs) {
    owesReport = false;
    digitalWrite(LED_BUILTIN, LOW);
    volistep_report_standing(&receiver);
  }
  volistep_poll(&receiver);
}
