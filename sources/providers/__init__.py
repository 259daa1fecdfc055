"""HFD, HMD, the UN, the World Bank, Eurostat and DHS: one module or package each."""
