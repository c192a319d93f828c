// Nothing here is for matrix-stores. This only keeps the tests from asking the internet for advisories.
export default { experimental: { agentUpgrade: false } };
