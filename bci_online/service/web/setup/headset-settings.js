// The settings that describe one headset's channels, and would not fit another's.

export const OF_THE_HEADSET = { labels: null, channels: null, units: null, rate: null, trigger: null };

export const describesHeadset = ({ eeg }) => Object.keys(OF_THE_HEADSET).some((key) => eeg[key] != null && eeg[key].length !== 0);
