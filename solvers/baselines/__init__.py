"""The schemes of Ruan and Dahleh: centralized, decentralized, and their three baselines."""
