asyncapi: 3.0.0
info:
  title: The Volistep orthosis protocol
  version: "1"
  description: >-
    The shape of each message, with the operations as the runtime sees them. What a message may cause, and when,
    is in the numbered rules of protocol.md. Receivers ignore fields that they do not know.
  license:
    name: Apache-2.0
defaultContentType: application/json

servers:
  broker:
    host: 127.0.0.1:8883
    protocol: secure-mqtt
    protocolVersion: 3.1.1
    description: As written by `volistep broker-setup`.
    security:
      - type: userPassword
    bindings:
      mqtt: {cleanSession: true}

channels:
  command:
    address: volistep/v1/{device}/command
    description: From the runtime to the controller, 512 bytes at most.
    parameters:
      device: {$ref: "#/components/parameters/device"}
    messages:
      step: {$ref: "#/components/messages/step"}
      walk: {$ref: "#/components/messages/walk"}
      stop: {$ref: "#/components/messages/stop"}
      halt: {$ref: "#/components/messages/halt"}
  controller:
    address: volistep/v1/{device}/controller
    description: From the controller, each 100 ms and straight after each command, 512 bytes at most.
    parameters:
      device: {$ref: "#/components/parameters/device"}
    messages:
      heartbeat: {$ref: "#/components/messages/heartbeat"}
  status:
    address: volistep/v1/{device}/status
    description: From the runtime, each second and on any change. A retained copy may be of any age.
    parameters:
      device: {$ref: "#/components/parameters/device"}
    messages:
      status: {$ref: "#/components/messages/status"}
      offline: {$ref: "#/components/messages/offline"}
  operator:
    address: volistep/v1/{device}/operator
    description: From a button, a page or a terminal to the runtime.
    parameters:
      device: {$ref: "#/components/parameters/device"}
    messages:
      arm: {$ref: "#/components/messages/arm"}
      disarm: {$ref: "#/components/messages/disarm"}
  decision:
    address: volistep/v1/{device}/decision
    description: From the runtime at each decision, to display and never to act on.
    parameters:
      device: {$ref: "#/components/parameters/device"}
    messages:
      decision: {$ref: "#/components/messages/decision"}
  phase:
    address: volistep/v1/{device}/phase
    description: From a runtime that has a phase model. It is no command, and must never start or prolong motion.
    parameters:
      device: {$ref: "#/components/parameters/device"}
    messages:
      phase: {$ref: "#/components/messages/phase"}

operations:
  sendCommand:
    action: send
    channel: {$ref: "#/channels/command"}
    bindings:
      mqtt: {qos: 0, retain: false}
  receiveHeartbeat:
    action: receive
    channel: {$ref: "#/channels/controller"}
    bindings:
      mqtt: {qos: 0, retain: false}
  sendStatus:
    action: send
    channel: {$ref: "#/channels/status"}
    bindings:
      mqtt: {qos: 0, retain: true}
  receiveRequest:
    action: receive
    channel: {$ref: "#/channels/operator"}
    bindings:
      mqtt: {qos: 0, retain: false}
  sendDecision:
    action: send
    channel: {$ref: "#/channels/decision"}
    bindings:
      mqtt: {qos: 0, retain: false}
  sendPhase:
    action: send
    channel: {$ref: "#/channels/phase"}
    bindings:
      mqtt: {qos: 0, retain: false}

components:
  parameters:
    device:
      description: "1 to 64 printable characters, none of them /, + or #, and no space at either end."

  schemas:
    id:
      description: 1 to 64 ASCII characters that JSON need not escape.
      type: string
      pattern: '^[ !#-\[\]-~]{1,64}$'
    uint32:
      description: Written as digits alone.
      type: integer
      minimum: 0
      maximum: 4294967295

  messages:
    step:
      summary: Take one step. Without `boot` and `tick_ms`, echoed from a heartbeat, it is refused.
      payload:
        type: object
        required: [session, seq, cmd, side]
        properties:
          session: {$ref: "#/components/schemas/id"}
          seq: {$ref: "#/components/schemas/uint32"}
          cmd: {const: step}
          side: {enum: [left, right]}
          boot: {$ref: "#/components/schemas/id"}
          tick_ms: {$ref: "#/components/schemas/uint32"}
    walk:
      summary: Begin or renew a walk. Without `boot` and `tick_ms`, echoed from a heartbeat, it is refused.
      payload:
        type: object
        required: [session, seq, cmd, speed, lease_ms]
        properties:
          session: {$ref: "#/components/schemas/id"}
          seq: {$ref: "#/components/schemas/uint32"}
          cmd: {const: walk}
          renew: {type: boolean, default: false}
          speed: {enum: [low, medium, high]}
          lease_ms: {type: integer, minimum: 1, maximum: 1000, description: Counted from `tick_ms`.}
          boot: {$ref: "#/components/schemas/id"}
          tick_ms: {$ref: "#/components/schemas/uint32"}
    stop:
      summary: Finish the step and stand. It is obeyed even if `cmd` is all that can be read.
      payload:
        type: object
        required: [session, seq, cmd]
        properties:
          session: {$ref: "#/components/schemas/id"}
          seq: {$ref: "#/components/schemas/uint32"}
          cmd: {const: stop}
    halt:
      summary: Take the safe posture now. It is obeyed even if `cmd` is all that can be read.
      payload:
        type: object
        required: [session, seq, cmd]
        properties:
          session: {$ref: "#/components/schemas/id"}
          seq: {$ref: "#/components/schemas/uint32"}
          cmd: {const: halt}
          reason: {type: string}
    heartbeat:
      summary: The controller's clock and state, and the last command that it accepted.
      payload:
        type: object
        required: [boot, tick_ms, state]
        dependencies: {session: [ack], ack: [session]}
        properties:
          boot: {$ref: "#/components/schemas/id"}
          tick_ms: {$ref: "#/components/schemas/uint32"}
          state: {enum: [standing, stepping, walking, stopping, fault]}
          session: {$ref: "#/components/schemas/id"}
          ack: {$ref: "#/components/schemas/uint32"}
          refused: {type: string}
    status:
      summary: A running runtime's state, with a token that can arm it once within 2 s.
      payload:
        type: object
        required: [session, state, reason, token]
        properties:
          session: {$ref: "#/components/schemas/id"}
          state: {enum: [disarmed, armed, fault]}
          reason: {type: string}
          token: {$ref: "#/components/schemas/id"}
    offline:
      summary: A runtime's last words, or its last will.
      payload:
        type: object
        required: [session, state, reason]
        properties:
          session: {$ref: "#/components/schemas/id"}
          state: {const: offline}
          reason: {type: string}
    arm:
      summary: Allow motion. Send it once, with the token of a status that was not retained.
      payload:
        type: object
        required: [action, token]
        properties:
          action: {const: arm}
          token: {$ref: "#/components/schemas/id"}
    disarm:
      summary: Stop, and allow no motion. Repeat it until a status shows it.
      payload:
        type: object
        required: [action]
        properties:
          action: {const: disarm}
    phase:
      summary: Which feet the EEG says are on the ground. It means nothing while the wearer stands.
      payload:
        type: object
        required: [session, time_s, phase, doubt, age_ms]
        properties:
          session: {$ref: "#/components/schemas/id"}
          time_s: {type: number, minimum: 0, description: The end of the window in the stream.}
          phase: {enum: [left_support, right_support, double_support, unknown]}
          doubt: {type: string, description: Empty unless the phase is unknown.}
          age_ms: {type: number, minimum: 0, description: Since the window's last sample was due at the runtime.}
        patternProperties:
          "^p_": {type: number, minimum: 0, maximum: 1}
    decision:
      summary: One window's probabilities, as `p_` and the name of each class.
      payload:
        type: object
        required: [session, time_s, p_idle, state, doubt, latency_ms]
        properties:
          session: {$ref: "#/components/schemas/id"}
          time_s: {type: number, minimum: 0, description: The end of the window in the stream.}
          p_idle: {type: number, minimum: 0, maximum: 1}
          state: {enum: [stand, walk, left, right]}
          doubt: {type: string, description: Empty for a sound window.}
          latency_ms: {type: number, minimum: 0}
        patternProperties:
          "^p_": {type: number, minimum: 0, maximum: 1}
