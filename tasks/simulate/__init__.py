"""Past days run again step by step, under the rules that sites use and under skerry's plans."""
