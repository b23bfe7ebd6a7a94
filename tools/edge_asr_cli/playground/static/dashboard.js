// A small car that acts on the intents of the `car` grammar.

import { byId, element } from "./dom.js";

const TRACKS = ["Night drive", "Coast road", "Blue hour", "Last exit"];
const PRESETS = [88.5, 91.3, 94.9, 98.1, 101.7, 105.9];
const WINDOWS = ["driver", "passenger", "rear left", "rear right"];
const [MOST_FAN, MOST_VOLUME, LEAST_FAHRENHEIT] = [7, 10, 60];

const car = {
  on: new Set(), // the parts of the drawing that are lit or open, and the switches
  degrees: 21, fan: 2, seat: 0, wiperPace: 2,
  playing: false, source: "Bluetooth", track: 0, preset: 0, station: "FM 88.5", volume: 4,
  callee: null, lastCallee: "voicemail", destination: null, guidance: "Ready",
};

const within = (value, least, most) => Math.max(least, Math.min(most, value));
const around = (value, list) => (value + list.length) % list.length;
const set = (changes) => void Object.assign(car, changes);
const turn = (on, ...parts) => parts.forEach((part) => (on ? car.on.add(part) : car.on.delete(part)));
const switches = (name, part = name) => ({ [`${name}On`]: () => turn(true, part), [`${name}Off`]: () => turn(false, part) });
const windows = (open) => ({ side = "driver" }) => turn(open, ...(side === "all" ? WINDOWS : [side]));
const warm = (step) => set({ degrees: car.degrees < LEAST_FAHRENHEIT ? within(car.degrees + step, 16, 30) : within(car.degrees + step, 60, 85) });
const fan = (level) => set({ fan: within(level, 1, MOST_FAN) });
const volume = (level) => (turn(false, "mute"), set({ volume: within(level, 0, MOST_VOLUME) }));
const play = (changes) => set({ playing: true, source: car.source === "Radio" ? "Bluetooth" : car.source, ...changes });
const tune = (station) => play({ source: "Radio", station });
const preset = (number) => (set({ preset: around(number, PRESETS) }), tune(`FM ${PRESETS[car.preset]}`));
const call = (callee) => set({ callee, lastCallee: callee });
const guide = (guidance) => () => set({ guidance });

// By the tile that shows them. Each takes a result's values.
const ACTIONS = {
  climate: {
    setTemperature: ({ degrees = car.degrees }) => set({ degrees }),
    warmer: () => warm(1),
    cooler: () => warm(-1),
    setFan: ({ level = car.fan }) => fan(level),
    fanUp: () => fan(car.fan + 1),
    fanDown: () => fan(car.fan - 1),
    ...switches("airConditioning"),
    recirculateAir: () => turn(true, "recirculation"),
    freshAir: () => turn(false, "recirculation"),
  },
  car: {
    defrostOn: ({ glass }) => turn(true, glass === "rear" ? "defrostRear" : "defrostFront"),
    defrostOff: () => turn(false, "defrostFront", "defrostRear"),
    openWindow: windows(true),
    closeWindow: windows(false),
    openSunroof: () => turn(true, "sunroof"),
    closeSunroof: () => turn(false, "sunroof"),
    seatHeatingOn: ({ side = "driver" }) => turn(true, `${side}Seat`),
    seatHeatingOff: ({ side = "driver" }) => turn(false, `${side}Seat`),
    seatForward: () => set({ seat: within(car.seat - 1, -3, 3) }),
    seatBack: () => set({ seat: within(car.seat + 1, -3, 3) }),
    recallSeat: ({ position = 2 }) => set({ seat: within(2 * position - 4, -3, 3) }),
    ...switches("headlights"),
    ...switches("fogLights"),
    ...switches("cabinLights"),
    ...switches("wipers"),
    wipersFaster: () => (turn(true, "wipers"), set({ wiperPace: within(car.wiperPace + 1, 1, 4) })),
    wipersSlower: () => set({ wiperPace: within(car.wiperPace - 1, 1, 4) }),
    washWindshield: () => turn(true, "wipers"),
  },
  media: {
    playMusic: () => play(),
    pauseMusic: () => set({ playing: false }),
    nextTrack: () => play({ track: around(car.track + 1, TRACKS) }),
    previousTrack: () => play({ track: around(car.track - 1, TRACKS) }),
    shuffle: () => play({ track: around(car.track + 2, TRACKS) }),
    selectSource: ({ source = car.source }) => play({ source }),
    setVolume: ({ level = car.volume }) => volume(level),
    volumeUp: () => volume(car.volume + 1),
    volumeDown: () => volume(car.volume - 1),
    mute: () => turn(true, "mute"),
    restoreSound: () => turn(false, "mute"),
    radioOn: () => tune(car.station),
    radioOff: () => set({ playing: false }),
    tuneRadio: ({ frequency, kilohertz }) => tune(kilohertz ? `AM ${kilohertz}` : `FM ${frequency}`),
    playPreset: ({ preset: number = 1 }) => preset(number - 1),
    nextStation: () => preset(car.preset + 1),
    previousStation: () => preset(car.preset - 1),
  },
  phone: {
    dialNumber: ({ number }) => call(number),
    callContact: ({ contact }) => call(contact),
    redial: () => call(car.lastCallee),
    answerCall: () => set({ callee: "incoming call" }),
    declineCall: () => set({ callee: null }),
    endCall: () => set({ callee: null }),
  },
  navigation: {
    navigateTo: ({ place }) => set({ destination: place, guidance: "On the way" }),
    findNearby: ({ place }) => set({ destination: place, guidance: "The nearest" }),
    cancelRoute: () => set({ destination: null, guidance: "Ready" }),
    arrivalTime: guide("Arrival time shown"),
    remainingDistance: guide("Distance shown"),
    repeatDirections: guide("Directions repeated"),
    showTraffic: guide("Traffic shown"),
    zoomIn: guide("Zoomed in"),
    zoomOut: guide("Zoomed out"),
  },
};

export function act({ intent, values }) {
  const group = Object.keys(ACTIONS).find((name) => Object.hasOwn(ACTIONS[name], intent));
  ACTIONS[group]?.[intent](values);
  const said = `${intent}(${Object.values(values).join(", ")})`;
  Object.assign(byId("action"), { textContent: group ? said : `No control for ${said}`, className: group ? "done" : "" });
  for (const tile of document.querySelectorAll(".tile")) tile.classList.toggle("touched", tile.id === group);
  draw();
}

function draw() {
  const texts = {
    temperature: `${car.degrees}°${car.degrees < LEAST_FAHRENHEIT ? "C" : "F"}`,
    air: [`Fan ${car.fan}`, car.on.has("airConditioning") && "A/C", car.on.has("recirculation") && "recirculating"].filter(Boolean).join(" · "),
    track: car.source === "Radio" ? car.station : TRACKS[car.track],
    playing: `${car.playing ? car.source : "Paused"}\n${car.on.has("mute") ? "Muted" : `Volume ${car.volume}`}`,
    callee: car.callee ?? "No call",
    call: car.callee ? "Calling…" : "Ready",
    destination: car.destination ?? "No route",
    guidance: car.guidance,
  };
  for (const [id, text] of Object.entries(texts)) byId(id).textContent = text;
  const active = { climate: car.on.has("airConditioning"), media: car.playing, phone: car.callee, navigation: car.destination };
  for (const [id, on] of Object.entries(active)) byId(id).classList.toggle("on", Boolean(on));
  drawSteps("fan", car.fan, MOST_FAN);
  drawSteps("volume", car.on.has("mute") ? 0 : car.volume, MOST_VOLUME);

  const parts = [...byId("car").querySelectorAll("[data-part]")];
  for (const part of parts) part.classList.toggle("on", car.on.has(part.dataset.part));
  const lit = [...car.on].filter((name) => parts.some((part) => part.dataset.part === name));
  const named = lit.map((name) => (WINDOWS.includes(name) ? `${name} window` : name.replace(/[A-Z]/g, " $&").toLowerCase()));
  byId("car").setAttribute("aria-label", `The car from above. On or open: ${named.join(", ") || "nothing"}.`);
  byId("car").style.setProperty("--seat", car.seat);
  byId("car").style.setProperty("--pace", car.wiperPace);
}

function drawSteps(id, level, most) {
  byId(id).replaceChildren(...Array.from({ length: most }, (_, n) => element(n < level ? "i.on" : "i")));
}

draw();
